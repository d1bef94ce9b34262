import assert from 'node:assert/strict';
import { describe } from 'node:test';
import { setOnline } from '../simulation/backend/actions.mjs';
import { scenario } from '../simulation/backend/scenario.mjs';
import { CONTRACTS } from '../simulation/backend/server.mjs';
import { PAGES } from '../simulation/backend/world.mjs';
import { respond } from '../simulation/server.mjs';
import { APP } from '../simulation/world.mjs';

const ANN = { status: 'signed-in', user: 'ann' };
const BOB = { status: 'signed-in', user: 'bob' };
const NOBODY = { status: 'signed-out' };
const VISITOR = { signedIn: false };

const requiring = (settings) => ({ settings: { mode: 'login-required', ...settings } });

for (const [contract, { returnParameter }] of Object.entries(CONTRACTS)) {
  describe(`the ${contract} contract`, () => {
    scenario('a load shows the user and their roles, and no token', { contract }, ({ a }) => {
      const { user, roles, clientRoles, tokens } = a.session.snapshot;
      assert.deepEqual(
        { ...a.shown, email: user.email, name: user.preferred_username, roles, clientRoles, tokens },
        {
          ...ANN,
          email: 'ann@example.com',
          name: 'ann',
          roles: ['admin'],
          clientRoles: { orders: ['read'] },
          tokens: null,
        },
      );
    });

    scenario(
      'a login returns to its path, query and fragment',
      { contract, ...VISITOR },
      async ({ server, b }) => {
        await b.click('login');
        assert.deepEqual(
          { ...b.shown, url: b.page.url, logins: server.logins },
          { ...ANN, url: PAGES[1], logins: [{ [returnParameter]: '/orders?tab=2#top' }] },
        );
      },
    );

    scenario('a logout ends the session, and returns to its page', { contract }, async ({ server, b }) => {
      const sid = contract === 'plain' && { sid: server.session.claims.sid };
      await b.click('logout');
      assert.deepEqual(
        { ...b.shown, url: b.page.url, session: server.session, logouts: server.logouts },
        {
          ...NOBODY,
          url: PAGES[1],
          session: undefined,
          logouts: [{ ...sid, [returnParameter]: '/orders?tab=2#top' }],
        },
      );
    });

    scenario(
      "a visitor's logout goes only to a backend that needs no sid",
      { contract, ...VISITOR },
      async ({ server, a }) => {
        await a.click('logout');
        assert.deepEqual(
          { ...a.shown, logouts: server.logouts.length },
          { ...NOBODY, logouts: contract === 'plain' ? 0 : 1 },
        );
      },
    );

    scenario('a page that needs a higher level steps up once', { contract }, async ({ server, a }) => {
      await a.open(APP, requiring({ acrValues: '2' }));
      assert.deepEqual(
        { ...a.shown, acr: a.session.user.acr, logins: server.logins },
        { ...ANN, acr: '2', logins: [{ acr_values: '2', [returnParameter]: '/' }] },
      );
    });
  });
}

describe('loading', () => {
  scenario('each tab of a visitor asks once, and starts no login', VISITOR, ({ server, a }) => {
    assert.deepEqual(
      { ...a.shown, checks: server.checks, logins: server.logins },
      { ...NOBODY, checks: 3, logins: [] },
    );
  });

  scenario('login-required sends a visitor to the login', VISITOR, async ({ server, a }) => {
    await a.open(PAGES[1], requiring());
    assert.deepEqual(
      { ...a.shown, url: a.page.url, logins: server.logins.length },
      { ...ANN, url: PAGES[1], logins: 1 },
    );
  });

  scenario('a response that names no user is an error', {}, async ({ world, a }) => {
    world.fault = () => respond(200, { name: 'Ann' });
    await a.open();
    assert.deepEqual(a.shown, { ...NOBODY, error: 'invalid_response' });
  });

  scenario(
    'a call before the engine has loaded waits for it',
    { engine: 'late' },
    async ({ world, server, a }) => {
      world.open(world.tabs[0]);
      const { status } = await a.call('fetch', '/api');
      assert.deepEqual({ status, user: server.apiCalls[0].user }, { status: 200, user: 'ann' });
    },
  );
});

describe('login', () => {
  scenario(
    'the options go as the parameters that backend-params lists',
    { backendParams: 'prompt login_hint kc_idp_hint kc_action ui_locales theme' },
    async ({ server, a }) => {
      const options = { prompt: 'login', loginHint: 'ann', idpHint: 'github', action: 'UPDATE_PASSWORD' };
      await a.click('login', { ...options, uiLocales: 'de', params: { theme: 'dark' } });
      assert.deepEqual(server.logins, [
        {
          prompt: 'login',
          login_hint: 'ann',
          kc_idp_hint: 'github',
          kc_action: 'UPDATE_PASSWORD',
          ui_locales: 'de',
          theme: 'dark',
          returnTo: '/',
        },
      ]);
    },
  );

  scenario('a language that is not listed is left out', VISITOR, async ({ server, a }) => {
    await a.click('login', { uiLocales: 'de' });
    assert.deepEqual(server.logins, [{ returnTo: '/' }]);
  });

  for (const options of [{ loginHint: 'ann' }, { appState: 7 }, { flow: 'popup' }]) {
    scenario(`${JSON.stringify(options)} is refused, and the page stays`, VISITOR, async ({ server, a }) => {
      assert.deepEqual(
        { ...(await a.click('login', options)), ...a.shown, logins: server.logins },
        { rejected: 'invalid_setting', ...NOBODY, error: 'invalid_setting', logins: [] },
      );
    });
  }

  scenario('returnTo names the page to end on', VISITOR, async ({ a }) => {
    await a.click('login', { returnTo: '/cart?step=2' });
    assert.deepEqual({ ...a.shown, url: a.page.url }, { ...ANN, url: `${APP}cart?step=2` });
  });

  for (const [what, url, returnTo] of [
    ['two slashes in its query', PAGES[2], '/share'],
    ['a long query', `${APP}search?q=${'x'.repeat(1000)}`, '/search'],
    ['braces in its fragment', `${APP}orders?id=7#{id_token}`, '/orders?id=7'],
  ]) {
    scenario(`a URL with ${what} is kept from the backend, and restored`, VISITOR, async ({ server, a }) => {
      await a.open(url);
      await a.click('login');
      assert.deepEqual(
        { ...a.shown, url: a.page.url, logins: server.logins },
        { ...ANN, url, logins: [{ returnTo }] },
      );
    });
  }

  scenario('redirecting ends if the user stays on the page', VISITOR, async ({ world, a }) => {
    a.page.hasUnsavedChanges = true;
    await a.click('login');
    assert.deepEqual(a.shown, { status: 'redirecting' });
    await world.wait(9, true);
    assert.deepEqual(a.shown, NOBODY);
  });

  scenario(
    'a lost cookie stops the redirects after three, and a click tries again',
    VISITOR,
    async ({ server, a }) => {
      server.losesCookie = true;
      await a.open(APP, requiring());
      assert.deepEqual(
        { ...a.shown, logins: server.logins.length },
        { ...NOBODY, error: 'redirect_loop', logins: 3 },
      );
      server.losesCookie = false;
      await a.click('login');
      assert.deepEqual(a.shown, ANN);
    },
  );

  scenario(
    'Back from the form does not lead to the form again',
    VISITOR,
    async ({ world, server, a, settleUntil }) => {
      const [tab] = world.tabs;
      tab.settings = requiring().settings;
      world.open(tab);
      await settleUntil(() => tab.navigation);
      await a.open(APP, { arrival: 'history' });
      assert.deepEqual({ ...a.shown, logins: server.logins }, { ...NOBODY, logins: [] });
    },
  );
});

describe('level and max-age', () => {
  for (const requirement of [{ acrValues: '2' }, { maxAge: 30 }]) {
    scenario(
      `a backend that drops ${Object.keys(requirement)} gets one login, and nobody is shown`,
      {},
      async ({ world, server, a }) => {
        server.dropsParameters = true;
        await world.wait(60, true);
        await a.open(APP, requiring(requirement));
        assert.deepEqual(
          { ...a.shown, ...(await a.call('fetch', '/api')), logins: server.logins.length },
          { ...NOBODY, error: 'step_up_failed', rejected: 'not_signed_in', logins: 1 },
        );
      },
    );
  }

  scenario(
    'max-age renews an old login on entering, and throws nobody out later',
    {},
    async ({ world, server, a }) => {
      await world.wait(60, true);
      await a.open(APP, requiring({ maxAge: 30 }));
      await world.wait(60, true);
      await a.focus();
      assert.deepEqual(
        { ...a.shown, logins: server.logins },
        { ...ANN, logins: [{ max_age: '30', returnTo: '/' }] },
      );
    },
  );

  scenario(
    'an abandoned login does not meet max-age half an hour later',
    { tabs: [requiring({ maxAge: 30 }).settings] },
    async ({ world, server, a, settleUntil }) => {
      const [tab] = world.tabs;
      a.start('login');
      await settleUntil(() => tab.navigation);
      world.close(tab);
      await world.wait(1800, true);
      await a.open();
      assert.equal(server.logins.length, 1);
    },
  );

  scenario("max-age is judged by the server's clock", VISITOR, async ({ server, a }) => {
    server.skew = -600;
    server.signIn();
    await a.open(APP, requiring({ maxAge: 30 }));
    assert.deepEqual({ ...a.shown, logins: server.logins }, { ...ANN, logins: [] });
  });

  scenario('a tag that arrives later steps up, with no signed-out event', {}, async ({ world, a }) => {
    await world.wait(60, true);
    const { events } = a.page;
    await a.addTag({ mode: 'login-required', acrValues: '2' });
    assert.deepEqual(
      { acr: a.session.user.acr, wasSignedOut: events.some(({ type }) => type === 'signed-out') },
      { acr: '2', wasSignedOut: false },
    );
  });

  scenario('a requirement that cannot be read lets nobody in', {}, async ({ server, a }) => {
    await a.addTag({ mode: 'login-required', maxAge: 'junk' });
    assert.deepEqual(
      { ...a.shown, logins: server.logins },
      { ...NOBODY, error: 'invalid_setting', logins: [] },
    );
  });

  scenario('guard() allows, forbids or steps up', {}, async ({ a }) => {
    assert.deepEqual(
      {
        ownRole: await a.call('guard', { roles: 'admin' }),
        otherRole: await a.call('guard', { roles: 'auditor' }),
        lowLevel: await a.call('guard', { acrValues: '2' }),
        afterStepUp: await a.call('guard', { acrValues: '2' }),
      },
      { ownRole: 'allowed', otherRole: 'forbidden', lowLevel: 'redirecting', afterStepUp: 'allowed' },
    );
  });
});

describe('logout', () => {
  scenario('postLogoutRedirectUri names the page to end on', {}, async ({ b }) => {
    await b.click('logout', { postLogoutRedirectUri: '/goodbye' });
    assert.deepEqual({ ...b.shown, url: b.page.url }, { ...NOBODY, url: `${APP}goodbye` });
  });

  scenario('a local logout is refused', {}, async ({ a }) => {
    assert.deepEqual(
      { ...(await a.click('logout', { local: true })), ...a.shown },
      { rejected: 'invalid_setting', ...ANN, error: 'invalid_setting' },
    );
  });

  scenario('in an outage it rejects, and every tab keeps its user', {}, async ({ server, a, b }) => {
    server.isDown = true;
    assert.deepEqual(
      { ...(await a.click('logout')), own: a.shown, other: b.shown },
      { rejected: 'server_error', own: { ...ANN, error: 'server_error' }, other: ANN },
    );
  });

  scenario('a backend that keeps its session is reported', {}, async ({ server, a, b }) => {
    server.ignoresLogout = true;
    await a.click('logout');
    assert.deepEqual(
      { own: a.shown, other: b.shown },
      { own: { ...ANN, error: 'server_error' }, other: ANN },
    );
  });

  scenario('if the user stays on the page, every tab gets its user back', {}, async ({ world, a, b }) => {
    a.page.hasUnsavedChanges = true;
    await a.click('logout');
    assert.deepEqual({ own: a.shown, other: b.shown }, { own: NOBODY, other: NOBODY });
    await world.wait(9, true);
    assert.deepEqual(
      { own: a.shown, other: b.shown },
      { own: { ...ANN, error: 'server_error' }, other: ANN },
    );
  });

  scenario('a request or a login right after it does not go out', {}, async ({ server, a, settle }) => {
    a.start('logout');
    const [request, login] = [a.start('fetch', '/api'), a.start('login')];
    await settle();
    assert.deepEqual(
      { request: await request, login: await login, apiCalls: server.apiCalls, logins: server.logins },
      { request: { rejected: 'session_expired' }, login: 'cancelled', apiCalls: [], logins: [] },
    );
  });
});

describe('other tabs', () => {
  scenario('they show a login with no reload', VISITOR, async ({ a, b }) => {
    const { page } = b;
    await a.click('login');
    assert.deepEqual({ ...b.shown, isSamePage: b.page === page }, { ...ANN, isSamePage: true });
  });

  scenario('they are signed out before the logout has reached the backend', {}, async ({ server, a, b }) => {
    a.page.hasUnsavedChanges = true;
    await a.click('logout');
    await b.focus();
    assert.deepEqual(
      { ...b.shown, endings: b.endings, ...(await b.call('fetch', '/api')), logouts: server.logouts },
      { ...NOBODY, endings: ['other-tab'], rejected: 'not_signed_in', logouts: [] },
    );
  });

  scenario(
    'a login-required tab does not sign in again after a logout',
    { tabs: [{}, requiring().settings] },
    async ({ world, server, a, b }) => {
      await a.click('logout');
      await world.wait(20, true);
      assert.deepEqual({ ...b.shown, logins: server.logins }, { ...NOBODY, logins: [] });
    },
  );

  scenario(
    'an expiry shows on focus or at the recheck interval',
    { tabs: [{}, { recheck: 20 }] },
    async ({ world, server, a, b, c }) => {
      server.endSession();
      await a.focus();
      await world.wait(21, true);
      assert.deepEqual(
        { focused: a.endings, withInterval: b.endings, untouched: c.endings },
        { focused: ['expired'], withInterval: ['expired'], untouched: [] },
      );
    },
  );
});

describe('an outage', () => {
  scenario('a known user stays, with one error that clears by itself', {}, async ({ world, server, a }) => {
    server.isDown = true;
    await a.focus();
    await world.wait(60, true);
    const errors = a.page.events.filter(({ type }) => type === 'auth-error').length;
    assert.deepEqual({ ...a.shown, errors }, { ...ANN, error: 'server_error', errors: 1 });
    server.isDown = false;
    await world.wait(31, true);
    assert.deepEqual(a.shown, ANN);
  });

  scenario('on load, calls reject with its error and no login starts', {}, async ({ world, server, a }) => {
    server.isDown = true;
    await a.open(APP, requiring());
    assert.deepEqual(
      { ...a.shown, request: await a.call('fetch', '/api'), verdict: await a.call('guard') },
      { ...NOBODY, error: 'server_error', request: { rejected: 'server_error' }, verdict: 'signed-out' },
    );
    server.isDown = false;
    await world.wait(31, true);
    assert.deepEqual({ ...a.shown, logins: server.logins }, { ...ANN, logins: [] });
  });

  scenario('a backend that never answers ends loading with a timeout', {}, async ({ world, a }) => {
    world.fault = () => undefined;
    await a.open();
    await world.wait(15, true);
    assert.deepEqual(a.shown, { ...NOBODY, error: 'timeout' });
  });

  scenario('after a logout has met it, a new tag starts no login', {}, async ({ server, a }) => {
    server.isDown = true;
    await a.click('logout');
    await a.addTag({ mode: 'login-required', acrValues: '2' });
    assert.equal(a.page?.url, APP);
  });

  scenario('a login rejects, and the page stays', VISITOR, async ({ server, a }) => {
    server.isDown = true;
    assert.deepEqual(
      { ...(await a.click('login')), ...a.shown },
      { rejected: 'server_error', ...NOBODY, error: 'server_error' },
    );
  });
});

describe('a replaced user', () => {
  scenario(
    'a page that was fetched for the last user reloads, though it never showed them',
    {},
    async ({ world, server, b, settle }) => {
      world.open(b.page.tab, undefined, 'within');
      world.user = 'bob';
      server.signIn();
      await settle();
      assert.deepEqual({ arrival: b.page.arrival, ...b.shown }, { arrival: 'reload', ...BOB });
    },
  );

  scenario(
    'Back reloads a page only in a tab that has had another user, and does so each time',
    {},
    async ({ world, server, a, settle }) => {
      const back = async () => {
        world.open(a.page.tab, undefined, 'history');
        await settle();
        return `${a.page.arrival} ${a.shown.user}`;
      };
      assert.equal(await back(), 'history ann');
      world.user = 'bob';
      await a.click('login');
      server.loginCount = Infinity;
      assert.deepEqual([await back(), await back(), await back()], Array(3).fill('reload bob'));
    },
  );

  scenario('other tabs show nobody, and then reload for the next user', {}, async ({ world, a, b }) => {
    const users = [];
    const { events } = b.page;
    b.session.subscribe(({ user }) => users.push(user?.sub));
    world.user = 'bob';
    await a.click('login');
    assert.deepEqual(
      { users, reason: events.at(-1).reason, arrival: b.page.arrival, ...b.shown },
      { users: ['ann', undefined], reason: 'other-tab', arrival: 'reload', ...BOB },
    );
  });

  scenario(
    'a page that may not leave stays signed out, and sends nothing',
    {},
    async ({ world, server, a, b }) => {
      b.page.hasUnsavedChanges = true;
      world.user = 'bob';
      await a.click('login');
      await b.focus();
      assert.deepEqual(
        {
          ...(await b.call('fetch', '/api')),
          ...b.shown,
          apiCalls: server.apiCalls,
          reloads: b.page.tab.reloads,
        },
        { rejected: 'not_signed_in', ...NOBODY, apiCalls: [], reloads: 1 },
      );
    },
  );

  for (const method of ['fetch', 'getHeaders', 'loadUserInfo']) {
    scenario(
      `${method}() rejects if the check under way finds another user`,
      {},
      async ({ world, server, a }) => {
        world.user = 'bob';
        server.signIn();
        world.signal(a.page, 'focus');
        await world.check();
        assert.deepEqual(
          { ...(await a.call(method, '/api')), ...a.shown, apiCalls: server.apiCalls },
          { rejected: 'session_expired', ...BOB, apiCalls: [] },
        );
      },
    );
  }
});

describe('late answers and late engines', () => {
  scenario(
    "a call waits for the check that another tab's login has asked for",
    {},
    async ({ world, server, a, settle }) => {
      world.signal(a.page, 'focus');
      await world.check();
      // The first check has its answer, which names ann, and the second waits its turn.
      await world.drain(['request']);
      world.user = 'bob';
      server.signIn();
      world.signal(a.page, 'focus');
      const outcome = a.start('fetch', '/api');
      await settle();
      assert.deepEqual(
        { ...(await outcome), apiCalls: server.apiCalls },
        { rejected: 'session_expired', apiCalls: [] },
      );
    },
  );

  scenario(
    'an empty setting does not make a signed-in user a visitor first',
    { engine: 'late', storage: '' },
    ({ a }) => {
      assert.deepEqual(a.page.events, [{ type: 'status-change', status: 'signed-in' }]);
    },
  );

  scenario("a response is not given to the next user's page", {}, async ({ world, server, a, settle }) => {
    world.fault = (call) => server.serves(call.url) && server.handle(call);
    const outcome = a.start('fetch', '/api');
    await settle();
    world.user = 'bob';
    server.signIn();
    await a.focus();
    assert.deepEqual({ ...(await outcome), ...a.shown }, { rejected: 'session_expired', ...BOB });
  });

  scenario('a guard that began for one user does not allow another', {}, async ({ world, server, a }) => {
    world.user = 'bob';
    server.signIn();
    world.signal(a.page, 'focus');
    await world.check();
    const verdict = await a.call('guard');
    await world.check();
    assert.deepEqual(verdict, { rejected: 'session_expired' });
  });

  scenario(
    "the end of one tab's failed logout leaves another tab's logout alone",
    {},
    async ({ world, server, a, b, c, settle }) => {
      for (const { page } of [a, b]) page.hasUnsavedChanges = true;
      await a.click('logout');
      await world.wait(7, true);
      b.start('logout');
      // Tab A gives its logout up and asks the backend. Tab B has asked first, and so announces its logout first.
      await world.wait(1);
      await settle();
      await c.call('fetch', '/api');
      assert.deepEqual(server.apiCalls, []);
    },
  );

  scenario(
    'a page whose engine comes long after a login stays where it is',
    { ...VISITOR, engine: 'late' },
    async ({ world, c, settle, settleUntil }) => {
      const { page } = c;
      c.start('login');
      await settleUntil(() => c.page !== page);
      await world.wait(60);
      await settle();
      assert.deepEqual({ ...c.shown, url: c.page.url }, { ...ANN, url: `${APP}share` });
    },
  );

  scenario(
    'a logout that found no engine is not followed by a login',
    { engine: 'late' },
    async ({ world, server, a, settle }) => {
      const [tab] = world.tabs;
      tab.settings = requiring().settings;
      world.open(tab);
      world.online = false;
      await a.click('logout');
      await world.wait(9, true);
      setOnline(world, true);
      await settle();
      assert.deepEqual(server.logins, []);
    },
  );
});

describe('calls', () => {
  scenario(
    "fetch() adds X-CSRF to the app's headers, and getHeaders() returns it",
    {},
    async ({ server, a }) => {
      const { status } = await a.call('fetch', '/api', { headers: { Accept: 'text/csv' } });
      const [{ headers }] = server.apiCalls;
      assert.deepEqual(
        {
          status,
          accept: headers.accept,
          csrf: headers['x-csrf'],
          returned: await a.call('getHeaders', '/api'),
        },
        { status: 200, accept: 'text/csv', csrf: '1', returned: { 'X-CSRF': '1' } },
      );
    },
  );

  for (const method of ['fetch', 'getHeaders']) {
    scenario(`${method}() refuses another origin`, {}, async ({ a }) => {
      assert.deepEqual(await a.call(method, 'https://api.example.com/'), { rejected: 'origin_not_allowed' });
    });
  }

  scenario('a 401 from the API signs the user out, and is not repeated', {}, async ({ server, a }) => {
    server.endSession();
    const response = await a.call('fetch', '/api');
    assert.deepEqual(
      { response: response.status, ...a.shown, endings: a.endings, requests: server.apiCalls.length },
      { response: 401, ...NOBODY, endings: ['expired'], requests: 1 },
    );
  });

  scenario(
    'the page is signed out by the time that the app gets that 401',
    {},
    async ({ server, a, settle }) => {
      server.endSession();
      const seen = a.start('fetch', '/api').then(({ status }) => ({ response: status, ...a.shown }));
      await settle();
      assert.deepEqual(await seen, { response: 401, ...NOBODY });
    },
  );

  scenario("a 401 is not given to the next user's page", {}, async ({ world, server, a, settle }) => {
    server.endSession();
    const outcome = a.start('fetch', '/api');
    await world.check();
    await world.drain(['request']);
    world.user = 'bob';
    server.signIn();
    await settle();
    assert.deepEqual({ ...(await outcome), ...a.shown }, { rejected: 'session_expired', ...BOB });
  });

  scenario('a 401 from the API alone signs nobody out', {}, async ({ world, server, a }) => {
    world.fault = (call) => (server.serves(call.url) ? server.handle(call) : respond(401));
    const response = await a.call('fetch', '/api');
    assert.deepEqual({ response: response.status, ...a.shown }, { response: 401, ...ANN });
  });

  scenario('loadUserInfo() asks the backend again', {}, async ({ server, a }) => {
    server.session.claims.email = 'new@example.com';
    assert.equal((await a.call('loadUserInfo')).email, 'new@example.com');
  });

  scenario('getToken() is refused', {}, async ({ a }) => {
    assert.deepEqual(await a.call('getToken'), { rejected: 'invalid_setting' });
  });
});
