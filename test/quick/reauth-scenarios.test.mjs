// Signing in again without leaving the page.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { stepUpIn } from '../../dist/lib/oidc/challenge.js';
import { atEveryMoment, scenario } from '../simulation/scenario.mjs';

const REAUTH = { reauth: true };
const [SIGN_IN, DECLINE] = [0, 3];

/** The call's result or error code so far. */
function watch(call) {
  const state = { outcome: 'waiting' };
  call.then(
    (result) => (state.outcome = result.status ?? result),
    ({ code }) => (state.outcome = code),
  );
  return state;
}

async function expire({ a, settle }) {
  await a.do('the session expires');
  await settle();
}

const keptUser = (tab) => tab.session.view.kept?.user.sub;

for (const settings of [{}, { dpop: true }, { storage: 'memory' }, { mode: 'login-required' }]) {
  scenario(
    `calls wait through an expiry and go on for the same user, with ${JSON.stringify(settings)}`,
    { ...REAUTH, ...settings },
    async (scene) => {
      const { a, settle } = scene;
      const { page } = a;
      await expire(scene);
      const { session } = a;
      const calls = [
        session.fetch('/api'),
        session.getToken(),
        session.getHeaders('/api'),
        session.guard(),
      ].map(watch);
      await settle();
      assert.deepEqual(
        [
          session.status,
          a.heard('signed-out').length,
          keptUser(a),
          page.dialog.reason,
          session.engine.guard.permits({}),
        ],
        ['signed-out', 1, 'ann', 'expired', true],
      );
      assert.deepEqual(new Set(calls.map(({ outcome }) => outcome)), new Set(['waiting']));

      await a.do('answer the dialog', SIGN_IN);
      await settle();
      const token = session.tokens.access_token;
      const [fetched, got, headers, verdict] = calls.map(({ outcome }) => outcome);
      assert.deepEqual(
        [
          fetched,
          got,
          headers.Authorization.split(' ')[1],
          verdict,
          page.dialog.signal.aborted,
          a.page === page,
        ],
        [200, token, token, 'allowed', true, true],
      );
    },
  );
}

for (const [what, act] of Object.entries({
  'the user leaves': ({ a }) => a.do('answer the dialog', DECLINE),
  'another tab signs out': ({ b }) => b.do('local logout'),
  'this tab signs out': ({ a }) => a.do('local logout'),
  'the idle timeout passes': ({ world }) => world.wait(130, true),
  'another user signs in elsewhere': ({ b }) => b.do('another user'),
  'another user signs in here': ({ world, a }) => ((world.user = 'bob'), a.do('answer the dialog', SIGN_IN)),
  'reauth is turned off': ({ a }) => a.change({ reauth: false }),
})) {
  scenario(
    `kept content goes, and calls reject, when ${what}`,
    { ...REAUTH, idleTimeout: 120 },
    async (scene) => {
      const { a, settle } = scene;
      await expire(scene);
      const { page } = a;
      const call = watch(a.session.fetch('/api'));
      await act(scene);
      await settle();
      assert.deepEqual(
        [call.outcome, keptUser({ session: page.session }), page.dialog.signal.aborted],
        ['session_expired', undefined, true],
      );
    },
  );
}

scenario("the request's signIn() resolves as login() does", REAUTH, async (scene) => {
  const { a } = scene;
  await expire(scene);
  await a.do('input');
  a.page.wasAsked = true;
  const { signIn } = a.page.dialog;
  assert.deepEqual([await a.result(signIn()), await signIn()], ['signed-in', 'cancelled']);
});

scenario('a login in another tab closes the dialog', REAUTH, async (scene) => {
  const { a, b, settle } = scene;
  await expire(scene);
  const call = watch(a.session.fetch('/api'));
  await b.do('answer the dialog', SIGN_IN);
  await settle();
  assert.deepEqual([call.outcome, a.page.dialog.signal.aborted], [200, true]);
});

scenario(
  'a logout keeps nothing, and neither does an expiry without reauth',
  { tabs: [{}, REAUTH] },
  async (scene) => {
    const { a, b, settle } = scene;
    await expire(scene);
    assert.deepEqual([keptUser(a), keptUser(b)], [undefined, 'ann']);
    await b.do('answer the dialog', SIGN_IN);
    await settle();
    await a.do('local logout');
    await settle();
    assert.deepEqual([b.session.user, keptUser(b)], [null, undefined]);
  },
);

for (const version of [26.7, 26.5]) {
  scenario(
    `a tab is in the same organization after an expiry, on Keycloak ${version}`,
    { ...REAUTH, organizations: 'switching', keycloak: { version } },
    async (scene) => {
      const { a, settle } = scene;
      await a.do('switch', 0);
      await settle();
      await expire(scene);
      const call = watch(a.session.getToken());
      await a.do('answer the dialog', SIGN_IN);
      await settle();
      assert.match(call.outcome, /-for-beta$/);
    },
  );
}

scenario(
  'a page that moves to another organization gives up what it has kept',
  { ...REAUTH, organizations: 'pinned' },
  async (scene) => {
    const { a, settle } = scene;
    await expire(scene);
    const call = watch(a.session.getToken());
    a.change({ organization: 'beta' });
    await scene.settleLocally();
    assert.equal(call.outcome, 'session_expired');
    await settle();
  },
);

scenario('the new login has the level that the guarded route needs', REAUTH, async (scene) => {
  const { a, settle } = scene;
  await a.do('input');
  a.page.wasAsked = true;
  await a.result(a.session.login({ flow: 'popup', acrValues: '2' }));
  assert.equal(await a.session.guard({ acrValues: '2' }), 'allowed');
  await expire(scene);
  await a.do('answer the dialog', SIGN_IN);
  await settle();
  assert.equal(a.session.user.acr, '2');
});

/** Signs in again through this tab's popup, with these options. */
async function logInAgain({ settle }, tab, options) {
  await tab.do('input');
  tab.page.wasAsked = true;
  await tab.result(tab.session.login({ flow: 'popup', ...options }));
  await settle();
}

/** Each makes tab A need level 2. */
const NEEDS_LEVEL_2 = {
  page: ({ a }) => a.addTag({ mode: 'login-required', acrValues: '2' }),
  route: ({ a }) => a.session.shownRoutes.add(() => [{ acrValues: '2' }]),
};

for (const [what, need] of Object.entries(NEEDS_LEVEL_2)) {
  for (const tab of ['a', 'b']) {
    scenario(
      `a step-up for a recent login in tab ${tab} keeps the level of a ${what}`,
      REAUTH,
      async (scene) => {
        const { world, a, settle } = scene;
        await logInAgain(scene, a, { acrValues: '2' });
        need(scene);
        await world.wait(5, true);
        const call = watch(scene[tab].session.fetch('/api?recent'));
        await settle();
        await scene[tab].do('answer the dialog', SIGN_IN);
        await settle();
        assert.deepEqual(
          { outcome: call.outcome, level: a.session.user?.acr, ends: a.heard('signed-out').length },
          { outcome: 200, level: '2', ends: 0 },
        );
      },
    );
  }

  scenario(
    `a weaker login in another tab leaves a ${what}'s content behind the dialog`,
    REAUTH,
    async (scene) => {
      const { a, b, settle } = scene;
      await logInAgain(scene, a, { acrValues: '2' });
      need(scene);
      await settle();
      const { identity } = a.session;
      await logInAgain(scene, b, { acrValues: '1' });
      const call = watch(a.session.fetch('/api'));
      await settle();
      assert.deepEqual({ kept: keptUser(a), outcome: call.outcome }, { kept: 'ann', outcome: 'waiting' });
      await a.do('answer the dialog', SIGN_IN);
      await settle();
      assert.deepEqual(
        { outcome: call.outcome, level: a.session.user.acr, identity: a.session.identity },
        { outcome: 200, level: '2', identity },
      );
    },
  );
}

scenario(
  "the dialog's login meets the page's max-age, though Keycloak still has a session",
  REAUTH,
  async (scene) => {
    const { world, a, b, settle } = scene;
    await logInAgain(scene, a, { acrValues: '2' });
    a.addTag({ mode: 'login-required', maxAge: 30 });
    await world.wait(45, true);
    await logInAgain(scene, b, { acrValues: '1' });
    assert.equal(keptUser(a), 'ann');
    await a.do('answer the dialog', SIGN_IN);
    await settle();
    assert.equal(a.session.status, 'signed-in');
  },
);

for (const [what, act] of Object.entries({
  'logout()': ({ a }) => a.do('logout'),
  'the idle timeout': ({ world }) => world.wait(130, true),
  'a logout in a tab that has no tokens': async ({ world, b, settle }) => {
    await b.open();
    await settle();
    // Keycloak would ask that tab to confirm, and its user walks away.
    b.page.hasUnsavedChanges = true;
    await b.do('logout');
    await world.wait(15, true);
  },
})) {
  scenario(
    `${what} ends a Keycloak session that has outlived the client's`,
    { ...REAUTH, idleTimeout: 120 },
    async (scene) => {
      const { world, a, settle } = scene;
      const session = world.server.cookie;
      world.server.logins.get(a.page.token).revoked = true;
      await a.do('renew');
      await settle();
      assert.deepEqual({ kept: keptUser(a), isAlive: session.alive }, { kept: 'ann', isAlive: true });
      // Only the ID token can name the session now.
      world.server.cookie = undefined;
      await act(scene);
      await settle();
      assert.equal(session.alive, false);
    },
  );
}

scenario(
  "kept content goes when another user signs in for another tab's organization",
  { ...REAUTH, organizations: 'pinned' },
  async (scene) => {
    const { world, a, b, settle } = scene;
    await expire(scene);
    const call = watch(a.session.fetch('/api'));
    world.user = 'bob';
    await b.do('answer the dialog', SIGN_IN);
    await settle();
    assert.deepEqual(
      { outcome: call.outcome, kept: keptUser(a) },
      { outcome: 'session_expired', kept: undefined },
    );
  },
);

scenario(
  "content stays when another tab's login takes its organization's refreshes, as on Keycloak 26.5",
  { ...REAUTH, organizations: 'pinned', keycloak: { version: 26.5 } },
  async (scene) => {
    const { world, a, settle } = scene;
    const { identity } = a.session;
    await world.wait(70, true);
    assert.equal(keptUser(a), 'ann');
    await a.do('answer the dialog', SIGN_IN);
    await settle();
    assert.deepEqual(
      { status: a.session.status, identity: a.session.identity },
      { status: 'signed-in', identity },
    );
  },
);

scenario("content outlasts a move of the page's only tag, and not its removal", REAUTH, async (scene) => {
  const { a, settle } = scene;
  await expire(scene);
  const tag = scene.world.addTag(a.page, {});
  a.session.withdraw(a.session);
  a.session.withdraw(tag);
  a.page.session.configure(a.page.registry.toCaller({}), tag);
  await settle();
  assert.equal(keptUser(a), 'ann');
  a.session.withdraw(tag);
  await settle();
  assert.equal(keptUser(a), undefined);
  await a.open();
});

scenario('a tag that arrives does not take the page away from its kept content', REAUTH, async (scene) => {
  const { a, settle, sent } = scene;
  await expire(scene);
  await a.do('input');
  a.addTag({ mode: 'login-required' });
  await settle();
  assert.deepEqual([keptUser(a), sent('auth')], ['ann', 1]);
});

const pay = (tab) => watch(tab.session.fetch('/api?level=2'));

scenario(
  'parallel challenges share one step-up, and each request is sent once more',
  REAUTH,
  async ({ a, settle, sent }) => {
    const calls = [pay(a), pay(a), pay(a)];
    await settle();
    assert.equal(a.page.dialog.reason, 'step-up');
    await a.do('answer the dialog', SIGN_IN);
    await settle();
    assert.deepEqual(
      [calls.map(({ outcome }) => outcome), sent('api'), sent('auth'), sent('refresh_token')],
      [[200, 200, 200], 6, 2, 0],
    );
  },
);

scenario('a declined step-up gives the 401, and the session stays', REAUTH, async ({ a, settle, sent }) => {
  const call = pay(a);
  await settle();
  await a.do('answer the dialog', DECLINE);
  await settle();
  assert.deepEqual([call.outcome, sent('api'), a.session.status], [401, 1, 'signed-in']);
});

scenario(
  'a step-up by another user rejects the call, and sends nothing again',
  REAUTH,
  async ({ world, a, settle, sent }) => {
    const call = pay(a);
    await settle();
    Object.assign(world, { user: 'bob' }).server.cookie = undefined;
    await a.do('answer the dialog', SIGN_IN);
    await settle();
    assert.deepEqual([call.outcome, sent('api'), a.session.user.sub], ['session_expired', 1, 'bob']);
  },
);

scenario('a step-up outlasts an expiry', REAUTH, async (scene) => {
  const { a, settle, sent } = scene;
  const call = pay(a);
  await settle();
  await expire(scene);
  for (const reason of ['expired', 'step-up']) {
    assert.equal(a.page.dialog.reason, reason);
    await a.do('answer the dialog', SIGN_IN);
    await settle();
  }
  assert.deepEqual([call.outcome, sent('api')], [200, 2]);
});

scenario(
  'the dialog closes when the last call that waits for it is aborted',
  REAUTH,
  async ({ a, settle }) => {
    const abort = new AbortController();
    const call = a.session.fetch('/api?level=2', { signal: abort.signal }).catch(({ name }) => name);
    await settle();
    abort.abort();
    assert.deepEqual([await call, a.page.dialog.signal.aborted], ['AbortError', true]);
  },
);

atEveryMoment(
  'a request that is under way as the session expires ends well',
  { ...REAUTH, dpop: true },
  ({ a }) => a.do('the session expires'),
  async ({ a, settle }) => {
    const call = watch(a.session.fetch('/api'));
    await settle();
    await a.do('answer the dialog', SIGN_IN);
    await settle();
    assert.equal(call.outcome, 200);
  },
);

scenario('login() says how it has ended, also when a second takes its place', {}, async ({ a, settle }) => {
  await a.do('input');
  a.page.wasAsked = true;
  const calls = [{ flow: 'popup' }, { flow: 'popup' }].map((options) => watch(a.session.login(options)));
  await settle();
  assert.deepEqual(
    [...calls.map(({ outcome }) => outcome), await a.result(a.session.login())],
    ['cancelled', 'signed-in', 'pending'],
  );
});

scenario(
  'a login while offline stays on the page and says why',
  { signedIn: false },
  async ({ a, settle }) => {
    const { page } = a;
    await a.do('offline or online');
    await a.do('login');
    await settle();
    assert.deepEqual(
      [a.page === page, a.session.status, a.session.error.code],
      [true, 'signed-out', 'network_error'],
    );
  },
);

scenario(
  'a login-required page stays when Keycloak refuses connections',
  { signedIn: false },
  async ({ world, a, settle }) => {
    Object.assign(a.page.tab.settings, { mode: 'login-required' });
    world.fault = () => ({ isHidden: true });
    await a.open();
    const { page } = a;
    await settle();
    world.fault = undefined;
    assert.deepEqual([a.page === page, a.session.error?.code], [true, 'network_error']);
  },
);

test('a challenge is read by the grammar, and one that breaks it asks for nothing', () => {
  const error = 'error="insufficient_user_authentication"';
  for (const [header, acrValues, maxAge] of [
    [`Bearer ${error}, acr_values="gold silver"`, 'gold silver'],
    [`bearer ERROR=insufficient_user_authentication,max_age=0`, undefined, '0'],
    [
      `Basic realm="a, b", Negotiate abc==, DPoP algs="ES256", ${error}, max_age="300", acr_values=2`,
      '2',
      '300',
    ],
    [`Bearer error_description="say \\"acr_values=\\"9", ${error}, acr_values="2"`, '2'],
    [`Bearer ${error}`],
    [`Basic ${error}, acr_values="2"`],
    [`Bearer ${error}, Basic acr_values="2"`],
    [`Bearer ${error}, acr_values="2`],
    [`Bearer ${error}, acr_values="2", acr_values="1"`],
    [`Bearer ${error}, acr_values="2", max_age="soon"`],
    [`Bearer ${error}, max_age="-1"`],
    [`Bearer ${error}, acr_values="${'x'.repeat(5000)}"`],
    [`Bearer error="invalid_token", error_description="insufficient_user_authentication", max_age=1`],
  ]) {
    const expected = acrValues || maxAge ? { acrValues, maxAge } : undefined;
    assert.deepEqual(stepUpIn({ headers: new Headers({ 'WWW-Authenticate': header }) }), expected, header);
  }
});
