// The tag with the tokens on a server: real oauth2-proxy with two instances on one Redis, and the plain contract on Express.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { missingPrograms } from '../../demo/lib/backend.mjs';
import { backendStage } from '../support/backend-stage.mjs';
import {
  arrivesAt,
  clickLogin,
  clickLogout,
  comeBack,
  loginForm,
  rejection,
  status,
  until,
} from '../support/page.mjs';
import { stepUpOptions, submitOtp } from '../support/reauth.mjs';

const GATED = '<keycloak-show has-role="admin"><p>Private</p></keycloak-show>';

async function signIn({ page, open, submit }) {
  await open();
  await clickLogin(page);
  await submit();
  await status(page, 'signed-in');
}

const hello = (page) => page.evaluate(async () => (await el.fetch('/api/hello')).status);

for (const kind of ['oauth2-proxy', 'plain']) {
  describe(`behind ${kind}`, { skip: (kind !== 'plain' && missingPrograms().join(' ')) || false }, () => {
    test('a deep link signs in with roles, 20 calls cross a refresh, and a logout ends every tab and Keycloak', async (t) => {
      const scene = await backendStage(t, kind, {
        user: { roles: ['admin'] },
        attributes: { 'redirect-uri': '/bye' },
      });
      const { page, context, origin, open, submit, retag, user, front, heard, hears, sessions } = scene;
      const link = `/orders?next=https://example.com//a&long=${'x'.repeat(5000)}#top`;
      retag({ mode: 'login-required', variant: 'menu' }, GATED);
      await open(link);
      await submit();
      await page.getByText('Private').waitFor();
      assert.equal(page.url(), origin + link);
      assert.deepEqual(
        await page.evaluate(() => [
          el.user.sub,
          el.user.name,
          el.hasRole('view-profile', 'account'),
          el.tokens,
          el.accountUrl,
        ]),
        [user.id, 'Test User', true, null, `${scene.issuer}/account`],
      );
      assert.equal(await rejection(page, 'getToken'), 'invalid_setting');

      // By then each backend is due to refresh.
      await sleep(3100);
      const statuses = await Promise.all(Array.from({ length: 20 }, () => hello(page)));
      assert.deepEqual([new Set(statuses), await hello(page)], [new Set([200]), 200]);
      await scene.assertNoToken();

      retag({}, GATED);
      const tab = await context.newPage();
      await tab.goto(origin);
      await status(tab, 'signed-in');
      await clickLogout(tab);
      assert.equal((await hears('signed-out', 1, page)).reason, 'other-tab');
      await arrivesAt(tab, `${origin}/bye`);
      await Promise.all([status(tab, 'signed-out'), until(async () => !(await sessions()).length)]);
      assert.deepEqual(
        [
          await page.getByText('Private').isVisible(),
          heard('token'),
          heard('auth-error'),
          front.paths.filter((path) => path.includes('engine')),
        ],
        [false, [], [], []],
      );
    });

    test('a guard steps up with an OTP, and a session that ends at the server signs the page out', async (t) => {
      const { realm, user } = stepUpOptions();
      const scene = await backendStage(t, kind, { realm, user });
      const { page, hears } = scene;
      await signIn(scene);
      assert.equal(await page.evaluate(() => el.guard({ acrValues: '2', maxAge: 600 })), 'redirecting');
      await submitOtp(page);
      await until(() => page.evaluate(() => el.user.acr === '2'));
      assert.equal(await page.evaluate(() => el.guard({ acrValues: '2', maxAge: 60 })), 'allowed');

      await scene.realm.api('POST', `/users/${scene.user.id}/logout`);
      await until(async () => (await hello(page)) === 401, 'the backend to notice');
      assert.deepEqual(
        [await page.evaluate(() => el.status), (await hears('signed-out')).reason],
        ['signed-out', 'expired'],
      );
    });

    test('a backend that is down signs nobody out, sends nobody to a login, and refuses a logout', async (t) => {
      const scene = await backendStage(t, kind);
      const { page, front, retag, settings, hears, heard } = scene;
      await signIn(scene);
      front.fault = ({ url }, response) => url.startsWith(settings.backend) && response.writeHead(502).end();
      await comeBack(page);
      assert.equal((await hears('auth-error')).code, 'server_error');
      assert.deepEqual(
        [await rejection(page, 'logout'), await page.evaluate(() => el.status)],
        ['server_error', 'signed-in'],
      );

      retag({ mode: 'login-required' });
      await page.reload();
      await status(page, 'signed-out');
      assert.deepEqual(
        [await page.evaluate(() => el.guard()), await rejection(page, 'fetch', '/api')],
        ['signed-out', 'server_error'],
      );
      front.fault = undefined;
      await status(page, 'signed-in');
      assert.deepEqual([heard('signed-out'), await page.evaluate(() => el.error)], [[], null]);
    });

    test('Back from the form does not bounce', async (t) => {
      const { page, open, retag, origin } = await backendStage(t, kind);
      await open('/orders');
      await clickLogin(page);
      await loginForm(page);
      retag({ mode: 'login-required' });
      await page.evaluate(() => history.back());
      await status(page, 'signed-out');
      assert.equal(page.url(), `${origin}/orders`);
    });
  });
}

for (const [what, edit, attributes] of [
  ['drops max_age', (yaml) => yaml.replace(/.*name: max_age.*\n/, ''), { 'max-age': 1 }],
  ['hides acr', (yaml) => yaml.replace(' acr,', ''), { 'acr-values': 1 }],
]) {
  test(
    `a proxy that ${what} gives step_up_failed after one trip`,
    { skip: missingPrograms().join(' ') || false },
    async (t) => {
      const scene = await backendStage(t, 'oauth2-proxy', { edit, user: { roles: ['admin'] } });
      const { page, front, retag, hears } = scene;
      await signIn(scene);
      await sleep(2100);
      retag({ mode: 'login-required', ...attributes }, GATED);
      await page.reload({ waitUntil: 'commit' });
      // For a level, Keycloak's default flow asks for the password again.
      if (attributes['acr-values']) await scene.submit();
      assert.equal((await hears('auth-error')).code, 'step_up_failed');
      await sleep(500);
      assert.deepEqual(
        [
          await page.evaluate(() => el.status),
          await page.getByText('Private').isVisible(),
          front.paths.filter((path) => path === '/oauth2/start').length,
        ],
        ['signed-out', false, 2],
      );
    },
  );
}
