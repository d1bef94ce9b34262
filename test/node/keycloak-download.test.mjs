// `dev --keycloak` with stand-ins for Java, Maven and the network. No request leaves this machine.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readdir, rm, symlink, writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { freePort } from '../../demo/lib/http.mjs';
import { findProgram, run } from '../../demo/lib/project.mjs';
import { PINNED_RELEASE } from '../../dist/lib/cli/dev/keycloak-download.js';
import { cleanUp } from '../support/clean-up.mjs';
import { cliWith } from '../support/cli.mjs';

const { version } = PINNED_RELEASE;

/** A machine that has these real programs, and whose every `fetch` gets a network's sign-in page. */
async function machine(t, ...programs) {
  const folder = await mkdtemp(join(tmpdir(), 'keycloak-login-'));
  cleanUp(t, () => rm(folder, { recursive: true }));
  const [bin, cache, portal, ran] = ['bin', 'keycloak-login', 'portal.cjs', 'ran'].map((name) =>
    join(folder, name),
  );
  const script = async (parent, name, body) => {
    await mkdir(parent, { recursive: true });
    await writeFile(join(parent, name), `#!/bin/sh\n${body}\n`, { mode: 0o755 });
  };
  await script(bin, 'java', `echo 'version "21"' >&2`);
  for (const name of ['tar', 'gzip', 'cp', ...programs]) await symlink(findProgram(name), join(bin, name));
  await writeFile(portal, `globalThis.fetch = async () => new Response('<h1>Accept the terms</h1>');`);

  return {
    folder,
    cache,
    addProgram: (name, body) => script(bin, name, body),
    /** Writes a Keycloak that only records that it was started. */
    addImpostor: (parent) => script(join(parent, `keycloak-${version}`, 'bin'), 'kc.sh', `: > '${ran}'`),
    /** Expects one line of error, no Keycloak started, and nothing new in the cache. Resolves to that line. */
    async fails(variables) {
      const cached = () => readdir(cache).catch(() => []);
      const before = await cached();
      const env = {
        PATH: bin,
        JAVA_HOME: folder,
        XDG_CACHE_HOME: folder,
        NODE_OPTIONS: `--require "${portal}"`,
        ...Object.fromEntries(
          ['https_proxy', 'HTTPS_PROXY', 'no_proxy', 'NO_PROXY'].map((name) => [name, '']),
        ),
        ...variables,
      };
      const ports = ['--port', `${await freePort()}`, '--site-port', `${await freePort()}`];
      const { code, stderr } = await cliWith(env, 'dev', '--keycloak', ...ports);
      assert.deepEqual(
        { code, ran: existsSync(ran), cache: await cached() },
        { code: 1, ran: false, cache: before },
      );
      assert.match(stderr, /^keycloak-login: .*\n$/);
      return stderr;
    },
  };
}

describe('dev --keycloak', { skip: process.platform === 'win32' }, () => {
  test('refuses another archive from Maven', async (t) => {
    const { folder, addProgram, addImpostor, fails } = await machine(t);
    await addImpostor(folder);
    await run('tar', ['czf', 'other.tar.gz', `keycloak-${version}`], { cwd: folder });
    await addProgram('mvn', `cp '${folder}/other.tar.gz' keycloak-quarkus-dist-${version}.tar.gz`);
    assert.match(await fails(), /from Maven is not Keycloak .* SHA-256/);
  });

  test("refuses a network's sign-in page", async (t) => {
    assert.match(await (await machine(t)).fails(), /from https:\S+ is not Keycloak .* sign-in page/);
  });

  test('does not start a cached Keycloak whose archive was not checked', async (t) => {
    const { cache, addImpostor, fails } = await machine(t);
    await addImpostor(cache);
    assert.match(await fails(), /is not Keycloak/);
  });

  test('takes no other version from the environment', async (t) => {
    const error = await (
      await machine(t)
    ).fails({ KEYCLOAK_VERSION: '26.0.0', KEYCLOAK_SHA256: 'a'.repeat(64) });
    assert.ok(error.includes(`keycloak-${version}.tar.gz`) && error.includes(PINNED_RELEASE.sha256), error);
  });

  test('names a cache that it cannot write to', async (t) => {
    const { cache, fails } = await machine(t);
    await writeFile(cache, '');
    assert.match(await fails(), /Could not install Keycloak in .*EEXIST/);
  });

  test(
    'asks the proxy in HTTPS_PROXY, and names it without its password',
    { skip: !findProgram('curl') },
    async (t) => {
      const asked = [];
      const proxy = createServer().on('connect', ({ url }, socket) => {
        asked.push(url);
        socket.end('HTTP/1.1 403 Forbidden\r\n\r\n');
      });
      await once(proxy.listen(0, '127.0.0.1'), 'listening');
      cleanUp(t, () => proxy.close());
      const { fails } = await machine(t, 'curl');
      for (const port of [proxy.address().port, 'no-port']) {
        const error = await fails({ HTTPS_PROXY: `http://ann:s3cret@127.0.0.1:${port}` });
        assert.match(error, /through the proxy in HTTPS_PROXY \(curl: /);
        assert.doesNotMatch(error, /s3cret/);
      }
      assert.deepEqual(asked, ['github.com:443']);
    },
  );

  test('says that a proxy needs curl', async (t) => {
    const error = await (await machine(t)).fails({ HTTPS_PROXY: 'http://127.0.0.1:1' });
    assert.match(error, /HTTPS_PROXY \(curl is not installed\)/);
  });
});
