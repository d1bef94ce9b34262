import assert from 'node:assert/strict';
import { cp, mkdir, mkdtemp, rm, symlink, writeFile } from 'node:fs/promises';
import { get } from 'node:http';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { test } from 'node:test';
import { freePort, serve } from '../../demo/lib/http.mjs';
import { root, run } from '../../demo/lib/project.mjs';
import { cleanUp } from '../support/clean-up.mjs';
import { cli } from '../support/cli.mjs';
import { startDev } from '../support/dev.mjs';

test('dev serves its folder and the build, and nothing outside or hidden', async (t) => {
  const { folder, origin, issuer } = await startDev(t);
  const outside = `${folder}-outside.txt`;
  cleanUp(t, () => rm(outside));
  await Promise.all([outside, join(folder, '.env')].map((file) => writeFile(file, 'secret')));
  await Promise.all([symlink(outside, join(folder, 'link.txt')), mkdir(join(folder, 'docs'))]);
  const statusOf = (path, headers) =>
    new Promise((resolve) =>
      get(origin, { path, headers }, (response) => resolve(response.resume().statusCode)),
    );

  for (const path of ['/', '/?id=7', '/keycloak-login.js', '/keycloak-login.css', '/silent-check-sso.html'])
    assert.equal(await statusOf(path), 200, path);
  const up = ['/../', '/%2e%2e/', '/..%2f'].map((start) => start + basename(outside));
  for (const path of [...up, '/link.txt', '/.env', '/%00', '/%', '/../lib/index.js', '/custom-elements.json'])
    assert.equal(await statusOf(path), 404, path);
  assert.deepEqual([await statusOf('/docs'), await statusOf('/', { Host: 'other.example' })], [302, 403]);

  const query =
    'client_id=myapp-frontend&response_type=code&scope=openid&redirect_uri=https://other.example/';
  assert.equal(
    (await fetch(`${issuer}/protocol/openid-connect/auth?${query}`, { redirect: 'manual' })).status,
    400,
  );
});

test('a bad flag, a busy port, a missing Java and a missing provider each name the fix', async (t) => {
  for (const [args, fix] of [
    [['--port', 'eighty'], /--port is "eighty"/],
    [['--port', '3000'], /both 3000/],
    [['--user', 'A B'], /--user is "A B"/],
    [['--user', 'ann', '--user', 'ann:admin'], /twice/],
    [['--user', 'ann:realm-management:realm-admin'], /admin API/],
    [['--realm', 'master'], /not master/],
    [['no-such-folder'], /is not a folder/],
    [['--prot', '1'], /--prot/],
  ]) {
    const { code, stderr } = await cli('dev', ...args);
    assert.deepEqual([code, fix.test(stderr)], [2, true], stderr);
  }

  const [busy, free, copy] = [
    await serve(),
    `${await freePort()}`,
    await mkdtemp(join(tmpdir(), 'keycloak-login-')),
  ];
  cleanUp(t, () => Promise.all([busy.close(), rm(copy, { recursive: true })]));
  for (const path of ['package.json', 'dist/lib/cli', 'dist/lib/oidc'])
    await cp(join(root, path), join(copy, path), { recursive: true });
  const dev = (folder, args, env) =>
    run(process.execPath, [join(folder, 'dist/lib/cli/main.js'), 'dev', ...args], {
      quiet: true,
      env: { ...process.env, ...env },
    });
  const ports = (port, sitePort) => ['--port', `${port}`, '--site-port', `${sitePort}`];
  await assert.rejects(dev(root, ports(busy.port, free)), /is in use. Choose another with --port/);
  await assert.rejects(dev(root, ports(free, busy.port)), /is in use. Choose another with --site-port/);
  await assert.rejects(
    dev(root, [...ports(busy.port, free), '--keycloak'], { JAVA_HOME: copy }),
    /needs Java 17/,
  );
  await assert.rejects(dev(copy, ports(busy.port, free)), /npm install --save-dev oidc-provider/);
});
