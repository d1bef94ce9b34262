import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { test } from 'node:test';
import { freePort, sendJson, serve } from '../../demo/lib/http.mjs';
import { run } from '../../demo/lib/project.mjs';
import { startApp } from '../support/app.mjs';
import { cleanUp } from '../support/clean-up.mjs';
import { cli, doctor } from '../support/cli.mjs';

const CLIENT = ['--client-id', 'app', '--redirect-uri', 'https://app.example.com/'];
const about = (url) => ['--url', url, '--realm', 'myapp', ...CLIENT];

async function fake(t, handler) {
  const server = await serve(handler);
  cleanUp(t, server.close);
  return `http://127.0.0.1:${server.port}`;
}

test('--help and --version answer, and bad usage exits with 2 and names the cause', async () => {
  assert.match((await cli('doctor', '--help')).stdout, /^Usage:/);
  assert.match((await cli('--version')).stdout, /^\d+\.\d+\.\d+\n$/);
  for (const [args, cause] of [
    [[], /command is missing/],
    [['cure'], /"cure" is no command/],
    [['config', ...CLIENT], /--realm is missing/],
    [['config', '--realm', 'r', '--client-id', 'c'], /--redirect-uri is missing/],
    [['config', '--realm', 'r', ...CLIENT, '--redirect-uri', 'https://app.example.com/*'], /exact address/],
    [['config', '--realm', 'r', ...CLIENT, '--json'], /--json/],
    [['config', ...CLIENT, '--client-only', '--organizations'], /setting of the realm/],
    [['config', '--realm', 'r', ...CLIENT, '--audience', ' '], /--audience is missing/],
    [['doctor', ...about(`https://id.example.com${'/'.repeat(100_000)}a`)], /--url is too long/],
    ...[
      [' ', /Use a name such as admin/],
      ['shop:', /Use a name such as admin/],
      ['admin,editor', /Repeat --role/],
      ['x'.repeat(256), /at most 255/],
      ['realm-management:realm-admin', /admin API/],
      [' realm-management : view-users', /admin API/],
    ].map(([role, fix]) => [['config', '--realm', 'r', ...CLIENT, '--role', role], fix]),
    [['doctor', ...CLIENT], /--url is missing/],
    [['doctor', ...about('localhost:8080')], /--url is "localhost:8080"/],
  ]) {
    const { code, stdout, stderr } = await cli(...args);
    assert.deepEqual([code, stdout], [2, '']);
    assert.match(stderr, cause);
  }
});

test('config names each audience once, and turns Organizations on', async () => {
  const audiences = ['orders', 'billing', 'orders'].flatMap((name) => ['--audience', name]);
  const realm = JSON.parse(
    (await cli('config', '--realm', 'r', ...CLIENT, ...audiences, '--organizations')).stdout,
  );
  assert.deepEqual(
    [
      realm.organizationsEnabled,
      realm.clients[0].protocolMappers.flatMap(({ config }) => config['included.custom.audience'] ?? []),
    ],
    [true, ['orders', 'billing']],
  );
});

test('config --client-only has a limited scope, and lists the roles that its file cannot map', async () => {
  const roles = ['admin', ' admin ', 'shop:buyer'].flatMap((name) => ['--role', name]);
  const { stdout, stderr } = await cli('config', '--client-only', ...CLIENT, ...roles);
  assert.equal(JSON.parse(stdout).fullScopeAllowed, false);
  assert.match(stderr, /app-dedicated > Scope: admin, shop:buyer, account:view-profile\.\n$/);
});

test('config fails on a full disk', { skip: !existsSync('/dev/full') }, () =>
  assert.rejects(
    run('sh', ['-c', `node dist/lib/cli/main.js config --realm r ${CLIENT.join(' ')} > /dev/full`], {
      quiet: true,
    }),
    /could not be written \(ENOSPC\)/,
  ),
);

test("config for a backend has a new secret or the environment's, no rotation, and none in the proxy's files", async (t) => {
  const args = ['config', '--backend', 'oauth2-proxy', '--realm', 'r', '--client-id', 'app'];
  const config = (...more) =>
    cli(...args, '--redirect-uri', 'https://app.example.com/oauth2/callback', ...more);
  const realm = async () => JSON.parse((await config()).stdout);
  const [{ clients, revokeRefreshToken }, other] = [await realm(), await realm()];
  assert.deepEqual(
    [clients[0].publicClient, clients[0].attributes['pkce.code.challenge.method'], revokeRefreshToken],
    [false, 'S256', false],
  );
  assert.notEqual(clients[0].secret, other.clients[0].secret);

  process.env.KEYCLOAK_CLIENT_SECRET = 'given-secret';
  cleanUp(t, () => delete process.env.KEYCLOAK_CLIENT_SECRET);
  assert.equal((await realm()).clients[0].secret, 'given-secret');
  for (const file of ['proxy-yaml', 'proxy-toml']) {
    const { stdout } = await config(
      '--print',
      file,
      '--url',
      'https://id.example.com',
      '--upstream',
      'http://app:3000',
    );
    assert.deepEqual([/example\.com/.test(stdout), stdout.includes('given-secret')], [true, false]);
  }
  for (const [result, cause] of [
    [await config('--dpop'), /cannot go with --backend/],
    [await config('--print', 'proxy-yaml'), /--upstream is missing/],
    [await cli(...args, '--redirect-uri', 'https://app.example.com/'), /oauth2\/callback/],
  ])
    assert.match(result.stderr, cause);
});

test('a server that is down, silent or has a bad certificate fails the realm check, and nothing passes unseen', async (t) => {
  const untrusted = await startApp({ secure: true });
  cleanUp(t, untrusted.close);
  for (const [url, message] of [
    [`http://127.0.0.1:${await freePort()}`, /cannot be reached \(ECONNREFUSED\)/],
    [await fake(t, () => {}), /did not answer/],
    [untrusted.origin, /certificate/],
  ]) {
    const { code, checks } = await doctor(...about(url));
    assert.match(checks[0].message, message);
    assert.deepEqual(
      [code, checks.filter(({ status }) => status === 'pass').map(({ id }) => id)],
      [1, ['https']],
    );
  }
});

test('doctor follows no redirect', async (t) => {
  let visits = 0;
  const elsewhere = await fake(t, (_, response) => response.end(`${++visits}`));
  const url = await fake(t, (_, response) => response.writeHead(302, { Location: elsewhere }).end());
  const { checks } = await doctor(...about(url));
  assert.deepEqual([checks[0].status, checks[0].fix.includes(elsewhere), visits], ['fail', true, 0]);
});

test('a server that fails half way does not get exit code 0', async (t) => {
  const url = await fake(t, (request, response) =>
    request.url.includes('.well-known')
      ? sendJson(response, 200, {
          issuer: `${url}/realms/myapp`,
          token_endpoint: '/protocol/openid-connect/token',
        })
      : response.writeHead(503).end(),
  );
  const { code, problems } = await doctor(...about(url));
  assert.deepEqual([code, problems.client], [1, 'fail']);
});

test("the server's text puts no control character on the terminal, and no argument puts markup in the tag", async (t) => {
  const url = await fake(t, (_, response) =>
    sendJson(response, 200, { issuer: '\x1b[2J\x9b31m\u202e\r"><script>' }),
  );
  const { stdout } = await cli('doctor', ...about(url), '--client-id', '"><b>');
  assert.doesNotMatch(stdout.replaceAll('\n', ''), /[\p{Cc}\p{Cf}]/u);
  assert.match(stdout.trim().split('\n').at(-1), /^<keycloak-login [^<>]+><\/keycloak-login>$/);
});
