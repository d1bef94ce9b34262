// A page's level, age and organization hold with no other setting, whatever other pages have stored.
import assert from 'node:assert/strict';
import { scenario } from '../simulation/scenario.mjs';
import { APP } from '../simulation/world.mjs';

const stateOf = ({ session }) => ({
  status: session.status,
  error: session.error?.code,
  tenant: session.tokens?.access_token.split('-for-')[1],
});
const withheld = (error) => ({ status: 'signed-out', error, tenant: undefined });
const signedIn = (tenant = '') => ({ status: 'signed-in', error: undefined, tenant });

async function openWith(tab, settings, settle) {
  Object.assign(tab.page.tab.settings, settings);
  await tab.open(APP, 'reload');
  await settle();
}

for (const requirement of [{ acrValues: '2' }, { maxAge: 30 }]) {
  for (const [mode, visits] of Object.entries({ manual: 0, 'check-sso': 1 })) {
    scenario(
      `${JSON.stringify(requirement)} withholds a weaker session under ${mode}, and Sign in meets it`,
      { engine: 'late' },
      async ({ world, a, b, settle, sent }) => {
        await world.wait(40, true);
        await openWith(a, { mode, ...requirement }, settle);
        // The second load has the startup cache's result for these requirements.
        await openWith(a, {}, settle);
        assert.deepEqual(
          { a: stateOf(a), b: stateOf(b), tokens: a.heard('token'), visits: sent('auth') - 1 },
          { a: withheld('step_up_failed'), b: signedIn(), tokens: [], visits },
        );
        await a.do('login');
        await settle();
        assert.deepEqual(stateOf(a), signedIn());
      },
    );
  }
}

for (const [how, start] of Object.entries({
  'a login': (a) => a.do('login'),
  'a guard': async (a, settle) => {
    await settle();
    a.page.wasAsked = true;
    void a.session.guard();
  },
  'login-required': (a) => a.addTag({ mode: 'login-required' }),
})) {
  scenario(`${how} asks for the level that another tag requires`, {}, async ({ a, settle, sent }) => {
    a.addTag({ acrValues: '2' });
    await start(a, settle);
    await settle();
    assert.deepEqual({ acr: a.session.user.acr, visits: sent('auth') }, { acr: '2', visits: 2 });
  });
}

for (const held of [[], ['engine']]) {
  scenario(
    `the level of the page's last tag outlasts it${held.length ? ', before the engine too' : ''}`,
    { engine: 'late' },
    async ({ world, a, settleWithout }) => {
      await a.open(APP, 'reload');
      const tag = world.addTag(a.page, { acrValues: '2' });
      a.session.withdraw(a.session);
      await settleWithout(...held);
      a.session.withdraw(tag);
      await settleWithout(...held);
      assert.equal(a.session.user, null);
      await settleWithout();
      assert.equal(a.session.user, null);
      world.addTag(a.page, {});
      await settleWithout();
      assert.deepEqual(stateOf(a), signedIn());
    },
  );
}

for (const other of [{ organization: 'beta' }, { organization: '*' }, { scope: 'organization:beta' }]) {
  scenario(
    `a tag with ${JSON.stringify(other)} beside acme's lets nobody in until it has gone`,
    { organizations: 'pinned' },
    async ({ world, a, settle }) => {
      const tag = world.addTag(a.page, other);
      assert.equal(a.session.tokens, null);
      await settle();
      assert.deepEqual(stateOf(a), withheld('invalid_setting'));
      assert.match(a.session.error.hint, /"acme"/);
      a.session.withdraw(tag);
      await settle();
      assert.deepEqual(stateOf(a), signedIn('acme'));
    },
  );
}

scenario(
  'getSession() refuses another organization than a tag or another part of the app has',
  { organizations: 'pinned' },
  async ({ world, a, c }) => {
    const refusal = { code: 'invalid_setting', hint: /"acme" and "beta"/ };
    assert.throws(() => a.page.registry.getSession({ ...world.settings, organization: 'beta' }), refusal);
    assert.deepEqual(stateOf(a), signedIn('acme'));
    c.addTag({ organization: 'acme' });
    assert.throws(() => c.page.registry.getSession({ organization: 'beta' }), refusal);
  },
);

scenario(
  "a tag with no organization that follows acme's in one document does not get its tokens",
  { organizations: 'pinned' },
  async ({ world, c, settle }) => {
    c.addTag({ organization: 'acme' });
    await settle();
    c.session.withdraw(c.page.tags[0]);
    await settle();
    assert.deepEqual(stateOf(c), signedIn('acme'));
    world.addTag(c.page, {});
    await settle();
    assert.deepEqual(stateOf(c), signedIn('acme+beta'));
  },
);

for (const version of [26.7, 26.5]) {
  scenario(
    `a page with no organization gets no tenant's token: it waits while open, and asks as it loads, on ${version}`,
    { organizations: 'pinned', signedIn: false, engine: 'late', keycloak: { version } },
    async ({ a, b, c, settle }) => {
      await a.do('login');
      await settle();
      assert.deepEqual([a, c].map(stateOf), [signedIn('acme'), withheld('login_required')]);
      await openWith(c, {}, settle);
      assert.deepEqual([a, c].map(stateOf), [signedIn('acme'), signedIn()]);
      await openWith(b, {}, settle);
      assert.deepEqual([b, c].map(stateOf), [signedIn('beta'), signedIn()]);
    },
  );
}

scenario(
  "a page with no organization at the redirect URI passes a tenant's login on, with no token and no visit",
  { organizations: 'pinned', signedIn: false, redirectUri: APP },
  async ({ b, settle, settleUntil, sent }) => {
    const { url } = b;
    await b.do('login');
    b.page.tab.settings.organization = undefined;
    await settleUntil(() => b.page.loadedUrl.includes('code='));
    const callbackPage = b.page;
    b.page.tab.settings.organization = 'beta';
    await settle();
    assert.deepEqual(
      { events: callbackPage.events, url: b.url, state: stateOf(b), visits: sent('auth') },
      { events: [], url, state: signedIn('beta'), visits: 1 },
    );
  },
);

for (const [where, settings] of Object.entries({
  'before 26.6': { keycloak: { version: 26.5 } },
  'for an offline token': { scope: 'offline_access' },
})) {
  scenario(
    `a page with no organization gives up a login for all that Keycloak has narrowed, ${where}`,
    { organizations: 'switching', tabs: [{}, {}, { organization: undefined }], ...settings },
    async ({ world, c, settle }) => {
      assert.deepEqual(stateOf(c), signedIn('acme+beta'));
      await world.wait(70, true);
      assert.deepEqual(stateOf(c), withheld('login_required'));
      if (settings.scope) await c.do('login');
      else await c.open(APP, 'reload');
      await settle();
      assert.deepEqual(stateOf(c), signedIn());
    },
  );
}

scenario(
  "a member of one does not pass acme's silent login on to a page with no organization",
  { organizations: 'pinned', signedIn: false },
  async ({ world, a, c, settle }) => {
    world.server.organizations.memberships = ['acme'];
    world.server.cookie = { sid: 'other app', sub: 'ann', alive: true, level: 1, authTime: world.now };
    await openWith(a, { mode: 'check-sso' }, settle);
    await openWith(c, {}, settle);
    await world.wait(100, true);
    assert.deepEqual([a, c].map(stateOf), [signedIn('acme'), signedIn()]);
  },
);
