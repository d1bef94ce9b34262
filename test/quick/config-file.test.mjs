import assert from 'node:assert/strict';
import { test } from 'node:test';
import { readConfig } from '../../dist/lib/session/config/index.js';
import { attributeName, SETTING_NAMES } from '../../dist/lib/session/shared/settings.js';

const SETTINGS = { url: 'https://id.example.com/', realm: 'bücher', clientId: 'app' };
const JSON_TEXT = JSON.stringify(SETTINGS, null, 2);
const read = (content) => readConfig(new Response(Buffer.from(content)), SETTING_NAMES, attributeName);

for (const [how, content] of Object.entries({
  'with a byte order mark and CRLF': `\ufeff${JSON_TEXT.replaceAll('\n', '\r\n')}`,
  'with comments and a trailing comma': `// staging\n${JSON_TEXT.replace('\n}', ', /* a "note" */\n}')}`,
  "with the attributes' names and keys of the app's own": JSON.stringify({
    ...SETTINGS,
    clientId: undefined,
    'client-id': 'app',
    theme: 'dark',
  }),
  "by Keycloak's console": JSON.stringify({
    realm: 'bücher',
    'auth-server-url': SETTINGS.url,
    resource: 'app',
    'public-client': true,
    credentials: { secret: 's' },
  }),
})) {
  test(`a settings file is read when it was saved ${how}`, async () =>
    assert.deepEqual(await read(content), SETTINGS));
}

test('a file in another encoding is refused with the name of the right one', async () => {
  const utf16 = () => Buffer.from(`\ufeff${JSON_TEXT}`, 'utf16le');
  for (const content of [utf16(), utf16().swap16(), Buffer.from(JSON_TEXT, 'latin1')])
    assert.match(await read(content), /saved as UTF-8/);
});

test('what is no JSON object is refused', async () => {
  for (const content of ['', '[]', '<!doctype html>', '{"url": ', '{url: 1}'])
    assert.match(await read(content), /not a JSON object/);
});

test('the names of other libraries and of environment files are read, and onLoad is the mode', async () => {
  const { url, realm, clientId } = SETTINGS;
  const required = { ...SETTINGS, mode: 'login-required' };
  for (const [file, expected] of [
    [{ url: '/app', keycloak: SETTINGS }, SETTINGS],
    [{ url: '/app', keycloakUrl: url, keycloakRealm: realm, keycloakClientId: clientId }, SETTINGS],
    [{ KEYCLOAK_URL: url, VITE_KEYCLOAK_REALM: realm, KEYCLOAK_CLIENT_ID: clientId }, SETTINGS],
    [{ authServerUrl: url, realm, clientId }, SETTINGS],
    [
      { authority: url, client_id: clientId },
      { issuer: url, clientId },
    ],
    [{ ...SETTINGS, authority: 'https://other.example', backend: '/api' }, SETTINGS],
    [{ ...SETTINGS, onLoad: 'login-required' }, required],
    [{ keycloak: { config: SETTINGS, initOptions: { onLoad: 'login-required' } } }, required],
    [{ backend: '/auth' }, { backend: '/auth' }],
  ])
    assert.deepEqual(await read(JSON.stringify(file)), expected);
});

test('a file that names no server gets its keys listed', async () =>
  assert.match(await read('{"sso": {}, "theme": "dark"}'), /keys \["sso","theme"\] and no url/));
