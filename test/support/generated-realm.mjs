import assert from 'node:assert/strict';
import { AUDIENCE } from '../../demo/lib/api.mjs';
import { generateState } from '../../dist/lib/oidc/pkce.js';
import { cleanUp } from './clean-up.mjs';
import { cli } from './cli.mjs';
import { submitForm } from './page.mjs';
import { admin, openRealm, uniqueName } from './realm.mjs';
import { stage } from './stage.mjs';

export const CLIENT_ID = 'app';

/** A stage on the very realm that `config` prints with these flags. `realm` has an administrator's later changes. */
export async function generatedStage(t, flags, { attributes, realm: changes, user: userChanges } = {}) {
  const scene = await stage(t, { attributes });
  const realm = openRealm(uniqueName('config'));
  const redirectUri = `${scene.app.origin}/`;
  const names = ['--realm', realm.name, '--client-id', CLIENT_ID, '--audience', AUDIENCE];
  const { stdout, stderr } = await cli('config', ...names, '--redirect-uri', redirectUri, ...flags);
  assert.equal(stderr, '');
  await admin('POST', '', JSON.parse(stdout));
  cleanUp(t, realm.remove);
  if (changes) await realm.api('PUT', '', changes);
  Object.assign(scene.user, await realm.addUser(userChanges));
  scene.retag({ realm: realm.name, 'client-id': CLIENT_ID });
  const issuer = `${scene.proxy.url}/realms/${realm.name}`;

  /** The URL of a login that the element has not begun. */
  function loginUrl(parameters) {
    const query = new URLSearchParams({
      client_id: CLIENT_ID,
      redirect_uri: redirectUri,
      response_type: 'code',
      scope: 'openid',
      code_challenge: generateState(),
      code_challenge_method: 'S256',
      ...parameters,
    });
    return `${issuer}/protocol/openid-connect/auth?${query}`;
  }

  async function passwordInAnotherApp() {
    const redirect_uri = `${scene.app.origin}/api/other`;
    const { clientId } = await realm.addClient([redirect_uri]);
    const tab = await scene.context.newPage();
    await tab.goto(loginUrl({ client_id: clientId, redirect_uri, prompt: 'login' }));
    await submitForm(tab, scene.user);
    await tab.waitForURL(`${redirect_uri}?*code=*`);
    await tab.close();
  }

  return { ...scene, realm, issuer, loginUrl, passwordInAnotherApp };
}
