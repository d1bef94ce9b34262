import assert from 'node:assert/strict';
import { test } from 'node:test';
import { readSettingsFile } from '../support/names.mjs';

const SETTINGS = { url: 'https://id.example.com/', realm: 'bücher', clientId: 'app' };
const JSON_TEXT = JSON.stringify(SETTINGS, null, 2);
const read = async (content) => (await readSettingsFile(content)).result;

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
    [{ ...SETTINGS, authority: 'https://other.example', backend: 'https://api.example.com' }, SETTINGS],
    [{ ...SETTINGS, onLoad: 'login-required' }, required],
    [{ keycloak: { config: SETTINGS, initOptions: { onLoad: 'login-required' } } }, required],
    [{ backend: '/auth' }, { backend: '/auth' }],
  ])
    assert.deepEqual(await read(JSON.stringify(file)), expected);
});

test('a file that names no server gets its keys listed', async () =>
  assert.match(await read('{"sso": {}, "theme": "dark"}'), /keys \["sso","theme"\] and no url/));

const { url, realm, clientId } = SETTINGS;
const OWN_KEYS = {
  mode: 'production',
  organization: 'Acme',
  backend: '/api',
  storage: 's3',
  url: '/app',
  debug: 'app:*',
};

for (const [what, file, result, named] of [
  ["the app's own keys beside a Keycloak section", { ...OWN_KEYS, keycloak: SETTINGS }, SETTINGS],
  [
    'a section in another letter case',
    { ...OWN_KEYS, Keycloak: { Url: url, Realm: realm, ClientId: clientId } },
    SETTINGS,
  ],
  ['a section with no setting', { ...SETTINGS, keycloak: { enabled: true } }, SETTINGS],
  [
    "the app's own keys that resemble settings",
    {
      ...SETTINGS,
      model: 'large',
      node: 'a',
      MODE: 'production',
      score: 5,
      drop: 3,
      store: 'memory',
      tenant: 'acme',
      organizationId: 'o1',
      organizations: ['a'],
      roles: ['admin'],
      idleTimeoutMs: 9,
      scopes: { read: true },
    },
    SETTINGS,
  ],
  [
    'a restriction outside the section',
    { idleTimeout: '15m', keycloak: SETTINGS },
    SETTINGS,
    /"idleTimeout".*only under "keycloak"/,
  ],
  ['an unknown key in the section', { keycloak: { ...SETTINGS, theme: 'dark' } }, SETTINGS, /"theme"/],
  ['a backend that is no path', { ...SETTINGS, backend: 'auth' }, SETTINGS, /"backend"/],
  [
    "keycloak-js's options",
    {
      keycloak: SETTINGS,
      initOptions: {
        onLoad: 'check-sso',
        flow: 'standard',
        silentCheckSsoRedirectUri: '/silent.html',
        checkLoginIframe: false,
      },
    },
    { ...SETTINGS, mode: 'check-sso', silentRedirectUri: '/silent.html' },
    /\["checkLoginIframe"\]/,
  ],
  [
    "oidc-client-ts's settings",
    {
      authority: url,
      client_id: clientId,
      redirect_uri: '/in',
      post_logout_redirect_uri: '/out',
      acr_values: '2',
      max_age: 60,
      extraQueryParams: { a: '1' },
      automaticSilentRenew: true,
      client_secret: 'hidden',
    },
    {
      issuer: url,
      clientId,
      redirectUri: '/in',
      postLogoutRedirectUri: '/out',
      acrValues: '2',
      maxAge: 60,
      params: { a: '1' },
    },
    /\["automaticSilentRenew","client_secret"\], for which there is no setting\.$/,
  ],
  [
    "oidc-spa's settings",
    { issuerUri: url, clientId, scopes: ['email'], autoLogin: true },
    { issuer: url, clientId, scope: ['email'], mode: 'login-required' },
  ],
]) {
  test(`a file with ${what} is read${named ? ', and what has no effect is named' : ''}`, async () => {
    const found = await readSettingsFile(JSON.stringify(file));
    assert.deepEqual(found.result, result);
    assert.match(found.warnings.join('\n'), named ?? /^$/);
  });
}

test('a misspelled restriction whose value fits is refused, with what was meant', async () => {
  for (const [key, value, meant] of [
    ['idleTimout', '15m', 'idleTimeout'],
    ['organisation', 'acme', 'organization'],
    ['organizatoin', 'acme', 'organization'],
    ['acrValue', 2, 'acrValues'],
    ['model', 'login-required', 'mode'],
    ['onLaod', 'login-required', 'mode'],
    ['dpopp', true, 'dpop'],
  ])
    for (const file of [{ ...SETTINGS, [key]: value }, { keycloak: { ...SETTINGS, [key]: value } }])
      await assert.rejects(read(JSON.stringify(file)), {
        code: 'invalid_setting',
        hint: new RegExp(`^"${key}".* ${meant}\\?$`),
      });
});

test('a backend beside url is refused, in a section too', async () => {
  const both = { ...SETTINGS, backend: '/auth' };
  for (const file of [both, { keycloak: both }])
    assert.match(await read(JSON.stringify(file)), /"backend" beside url/);
});
