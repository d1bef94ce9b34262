import assert from 'node:assert/strict';
import { test } from 'node:test';
import express from 'express';
import { auth } from 'express-oauth2-jwt-bearer';
import { OAuth2Server } from 'oauth2-mock-server';
import { AUDIENCE, audienceMapper } from '../../demo/lib/api.mjs';
import { serve } from '../../demo/lib/http.mjs';
import { BUNDLE, startApp, tag } from '../support/app.mjs';
import { cleanUp } from '../support/clean-up.mjs';
import { clickLogin, clickLogout, getToken, status, storageEmpties, until } from '../support/page.mjs';
import { withJson } from '../support/proxy.mjs';
import { newProfile, stage } from '../support/stage.mjs';

async function mockServerStage(t, attributes) {
  const [app, server, profile] = [await startApp(), new OAuth2Server(), await newProfile(t)];
  await server.issuer.keys.generate('RS256');
  await server.start(0, '127.0.0.1');
  server.issuer.url = `http://127.0.0.1:${server.address().port}`;
  cleanUp(t, () => Promise.all([app.close(), server.stop()]));
  app.body = BUNDLE + tag({ issuer: server.issuer.url, 'client-id': 'app', ...attributes });
  const page = await profile.context.newPage();
  await page.goto(app.origin);
  return { app, server, page, ...profile };
}

test('oauth2-mock-server signs in, reloads, renews and signs out, with the name from userinfo', async (t) => {
  const { app, server, page, hears, heard } = await mockServerStage(t);
  server.service.on('beforeUserinfo', (answer) => (answer.body.name = 'Only At Userinfo'));
  await clickLogin(page);
  await hears('token');
  await page.reload();
  assert.equal((await hears('token', 2)).reason, 'restore');
  await getToken(page, { force: true });
  assert.equal((await hears('token', 3)).user.name, 'Only At Userinfo');
  await page.getByTitle('Only At Userinfo').waitFor();
  await clickLogout(page);
  await until(() => app.loads.length === 4);
  await status(page, 'signed-out');
  await until(() => page.evaluate(() => !document.cookie));
  assert.deepEqual(heard('auth-error'), []);
});

test('a provider that ignores dpop is named as the cause', async (t) => {
  const { page, hears } = await mockServerStage(t, { dpop: '' });
  await clickLogin(page);
  const { hint } = await hears('auth-error');
  assert.deepEqual([/ignored the DPoP proof/.test(hint), /keycloak/i.test(hint)], [true, false]);
});

for (const keycloak of [true, false]) {
  test(`a callback without the iss that the metadata promises is ${keycloak ? "Keycloak's right" : 'refused'}`, async (t) => {
    const client = { attributes: { 'exclude.issuer.from.auth.response': 'true' } };
    const { app, issuer, proxy, tryToSignIn, hears, page, ...scene } = await stage(t, { client });
    app.body = BUNDLE + tag({ issuer, 'client-id': scene.client.clientId });
    if (!keycloak)
      proxy.on('openid-configuration', async (call, pass) =>
        withJson(await pass(), { check_session_iframe: undefined }),
      );
    await tryToSignIn();
    if (keycloak) return assert.equal((await hears('token')).reason, 'login');
    const { code, hint } = await hears('auth-error');
    assert.deepEqual([code, /keycloak|Realm settings/i.test(hint)], ['issuer_mismatch', false]);
    await storageEmpties(page);
  });
}

for (const dpop of [false, true]) {
  test(`express-oauth2-jwt-bearer takes fetch() with ${dpop ? 'DPoP' : 'Bearer'}, from another origin`, async (t) => {
    const { signIn, page, issuer, user, retag } = await stage(t, {
      client: { dpop, protocolMappers: [audienceMapper] },
    });
    const api = express()
      .use((request, response, next) => {
        response.set({
          'Access-Control-Allow-Origin': '*',
          'Access-Control-Allow-Headers': 'authorization, dpop',
        });
        return request.method === 'OPTIONS' ? response.sendStatus(204) : next();
      })
      .use(auth({ issuerBaseURL: issuer, audience: AUDIENCE, dpop: { enabled: true, required: dpop } }))
      .use((request, response) => response.send(request.auth.payload.sub))
      .set('env', 'test');
    const server = await serve(api);
    cleanUp(t, server.close);
    const origin = `http://127.0.0.1:${server.port}`;
    retag({ dpop, 'api-origins': origin });
    await signIn();
    const answers = await page.evaluate(
      async (url) => [
        await (await el.fetch(url, { method: 'post', body: 'b' })).text(),
        (await fetch(url)).ok,
      ],
      `${origin}/orders?id=7`,
    );
    assert.deepEqual(answers, [user.id, false]);
  });
}
