/* global kc */
// Runs the same random steps on keycloak-js and on ours, on real Keycloak, and compares what an app can see after each.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import { appWith, DIFFERENCES, LIBRARIES } from '../support/keycloak-js.mjs';
import { submitForm, until } from '../support/page.mjs';

const SEED = Number(process.env.SEED ?? 1);
const STEPS_PER_RUN = 14;
const TOKEN_SECONDS = 300;

const SET_UPS = [
  {},
  { checkLoginIframe: false, scope: 'phone' },
  { onLoad: 'check-sso', silentCheckSsoRedirectUri: '/silent.html' },
  { onLoad: 'login-required' },
  { onLoad: 'login-required', checkLoginIframe: false },
];

/** Calls the instance in the page. The result is what the call gives, or that it failed. */
const call =
  (source) =>
  ({ run }) =>
    run(`(async () => ${source})().then((value) => value ?? null, () => 'failed')`);
/** The same for a call that leaves the page, and so gives nothing. */
const leave =
  (source) =>
  ({ run }) =>
    run(`void ${source}`);

/**
 * A logout from a page without keycloak-js's status frame. By chance, a poll of it may otherwise come after the
 * session has ended and before the page has gone, and call `onAuthLogout`.
 */
const logOut = (options = '') =>
  leave(`(document.querySelector('[title=keycloak-session-iframe]')?.remove(), kc.logout(${options}))`);

const always = () => true;
const never = () => false;
const signedIn = ({ authenticated }) => authenticated;
const loginRequired = (state) => state.loginRequired;

/** A logout in another app, and then whatever lets this one notice it. */
const afterLogoutElsewhere = (notice) => async (scene) => {
  await scene.logOutElsewhere();
  return notice(scene);
};

/** Each step has what it does, when it may be taken, and whether the page then loads anew. */
const STEPS = {
  login: [leave('kc.login()'), always, always],
  'login to a deep link': [
    leave("kc.login({ redirectUri: location.origin + '/orders?id=7#/top' })"),
    always,
    always,
  ],
  'silent login': [leave("kc.login({ prompt: 'none' })"), always, always],
  'login with the password': [leave("kc.login({ prompt: 'login', locale: 'en' })"), always, always],
  logout: [logOut(), signedIn, always],
  'logout to a hash route': [logOut("{ redirectUri: location.origin + '/bye#/thanks' }"), signedIn, always],
  'logout by POST': [logOut("{ logoutMethod: 'POST' }"), signedIn, always],
  clearToken: [leave('kc.clearToken()'), signedIn, loginRequired],
  reload: [leave('location.reload()'), always, always],
  updateToken: [call('kc.updateToken(30)'), always, never],
  'forced updateToken': [call('kc.updateToken(-1)'), always, never],
  'two updateTokens at once': [
    call('Promise.all([kc.updateToken(9999), kc.updateToken(9999)])'),
    signedIn,
    never,
  ],
  'timeSkew and updateToken': [
    call(`((kc.timeSkew -= ${TOKEN_SECONDS}), kc.updateToken())`),
    signedIn,
    never,
  ],
  isTokenExpired: [call('[kc.isTokenExpired(), kc.isTokenExpired(9999)]'), always, never],
  loadUserProfile: [call('kc.loadUserProfile().then(({ firstName }) => firstName)'), always, never],
  loadUserInfo: [call('kc.loadUserInfo().then(({ name }) => name)'), always, never],
  expiry: [
    ({ context }) => context.clock.fastForward((TOKEN_SECONDS + 2) * 1000),
    ({ isExpired }) => isExpired === false,
    never,
  ],
  'updateToken while offline': [
    async (scene) => {
      await scene.context.setOffline(true);
      return call('kc.updateToken(-1)')(scene).finally(() => scene.context.setOffline(false));
    },
    signedIn,
    never,
  ],
  'logout elsewhere, then a reload': [
    afterLogoutElsewhere(leave('location.reload()')),
    (state) => signedIn(state) && !state.hasFrame,
    always,
  ],
  'logout elsewhere, then updateToken': [
    afterLogoutElsewhere(async (scene) =>
      (scene.state.loginRequired ? leave('kc.updateToken(-1).catch(() => {})') : call('kc.updateToken(-1)'))(
        scene,
      ),
    ),
    (state) => signedIn(state) && !state.hasFrame,
    loginRequired,
  ],
  'logout elsewhere, then nothing': [
    afterLogoutElsewhere(
      ({ page, state }) => state.loginRequired || until(() => page.evaluate(() => !kc.authenticated)),
    ),
    (state) => signedIn(state) && state.hasFrame,
    loginRequired,
  ],
};

/**
 * The rows of docs/migration.md that these steps can meet. Each takes a step and both outcomes, and if it applies
 * returns our outcome as it would be without that difference.
 */
const ALLOWED = {
  'A reload, or a new tab': ({ name, init }, theirs, ours) =>
    name === 'reload' && !init.onLoad && ours.fields.authenticated && { ...theirs, url: ours.url },
  '`clearToken()`': ({ name }, theirs, ours) => name === 'clearToken' && { ...ours, sawForm: theirs.sawForm },
  'An expired token': ({ name, before }, theirs, ours) =>
    name.startsWith('load') &&
    before.isExpired && {
      ...ours,
      callbacks: ours.callbacks.filter((text) => !text.startsWith('AuthRefreshSuccess')),
      fields: { ...ours.fields, isExpired: true },
    },
  '`profile`, `userInfo`, `sessionId`': (_, { fields: { hasProfile, hasUserInfo, hasSessionId } }, ours) =>
    !ours.fields.authenticated && {
      ...ours,
      fields: { ...ours.fields, hasProfile, hasUserInfo, hasSessionId },
    },
};

function readFields() {
  const { authenticated, loginRequired, scope, tokenParsed, idTokenParsed, refreshTokenParsed } = kc;
  return {
    authenticated,
    loginRequired,
    scope,
    types: ['token', 'idToken', 'refreshToken', 'subject', 'timeSkew', 'clientId', 'realm'].map(
      (name) => typeof kc[name],
    ),
    claims: [tokenParsed, idTokenParsed, refreshTokenParsed].map(
      (claims) => claims && [claims.typ, Math.round((claims.exp - claims.iat) / 60)],
    ),
    granted: tokenParsed?.scope.split(' ').sort(),
    roles: [kc.hasRealmRole('offline_access'), kc.hasResourceRole('view-profile', 'account')],
    isExpired: authenticated ? kc.isTokenExpired() : undefined,
    hasProfile: !!kc.profile,
    hasUserInfo: !!kc.userInfo,
    hasSessionId: !!kc.sessionId,
  };
}

/** Does something, gives the password if Keycloak asks for it, and returns what the app sees then. */
async function observe(scene, act, loadsAnew) {
  const { page, app, user, run, heard } = scene;
  const earlier = heard('callback').length;
  if (loadsAnew && page.url() !== 'about:blank') await run(() => delete window.result);
  const value = await act(scene);
  const place = () => run(() => (window.result ? 'app' : document.querySelector('#password') && 'form'));
  const sawForm = (await until(place, 'the app or the form')) === 'form';
  if (sawForm) await submitForm(page, user);
  const result = await scene.result();
  // The page's reports arrive in order, so this one comes after those of its callbacks.
  await run(() => window.record({}));
  const callbacks = heard('callback')
    .slice(earlier)
    .map(({ text, authenticated, hasToken }) => `${text}, ${authenticated}, ${hasToken}`);
  return {
    value: loadsAnew ? null : value,
    sawForm,
    result,
    callbacks,
    fields: await run(readFields),
    url: page.url().replace(app.origin, ''),
  };
}

describe(`keycloak-js and the class, with SEED=${SEED}`, () => {
  test('every allowed difference is documented', () => {
    for (const row of Object.keys(ALLOWED)) assert.ok(DIFFERENCES.includes(row), row);
  });

  for (const [index, init] of SET_UPS.entries()) {
    test(`agree with ${JSON.stringify(init)}`, async (t) => {
      const scenes = await Promise.all(
        LIBRARIES.map((library) => appWith(library, t, { ...init, checkLoginIframeInterval: 1 })),
      );
      await Promise.all(scenes.map(({ context }) => context.clock.install()));
      const both = (act, loadsAnew, state) =>
        Promise.all(scenes.map((scene) => observe({ ...scene, state }, act, loadsAnew)));
      const taken = [];

      async function take(name, act, loadsAnew, before) {
        taken.push(name);
        const [theirs, ours] = await both(act, loadsAnew, before);
        const excused = Object.values(ALLOWED).reduce(
          (rest, allow) => allow({ name, init, before }, theirs, rest) || rest,
          ours,
        );
        assert.deepEqual(
          excused,
          theirs,
          `After ${taken.join(', ')}:\nours ${JSON.stringify(excused)}\ntheirs ${JSON.stringify(theirs)}`,
        );
        // After a difference that lasts, a login brings both to the same state again.
        const lasts = ({ fields: { authenticated, isExpired } }) => [authenticated, isExpired];
        if (name !== 'clearToken' && isDeepStrictEqual(lasts(ours), lasts(theirs))) return theirs.fields;
        return (await both(STEPS.login[0], true))[0].fields;
      }

      let fields = await take('open', ({ open }) => open('/shop?tab=2#/cart'), true, {});
      for (const number of fc.sample(fc.nat(), {
        seed: SEED * SET_UPS.length + index,
        numRuns: STEPS_PER_RUN,
        unbiased: true,
      })) {
        const state = { ...fields, hasFrame: init.checkLoginIframe !== false };
        const names = Object.keys(STEPS).filter((name) => STEPS[name][1](state));
        const name = names[number % names.length];
        const [act, , loadsAnew] = STEPS[name];
        fields = await take(name, act, loadsAnew(state), state);
      }
      t.diagnostic(taken.join(', '));
    });
  }
});
