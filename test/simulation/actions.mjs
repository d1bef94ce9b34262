import { contentSnapshot } from '../../dist/lib/session/shared/snapshot.js';

/** An action of the user's in a tab that is open and awake. */
const inPage = (weight, act) => ({
  weight,
  async act(world, tab, number) {
    if (tab.page && !tab.page.frozen) await act(world, tab.page, number);
  },
});

/** Whose content the page has. */
const userOf = ({ session }) => contentSnapshot(session.view).user?.sub;

function press(world, page) {
  page.pressedAt = world.now;
  world.signal(page, 'gesture');
  world.signal(page, 'input');
  if (userOf(page) && page.session.engine) world.rules.pressed(page);
}

/** Keeps a call in view until it settles. It may fail: the rules judge what follows. */
function track({ rules }, page, call) {
  const entry = { page };
  rules.open.add(entry);
  call
    .catch((error) => rules.expect(error.name === 'AuthError', `A call failed with ${error.stack}`))
    .finally(() => rules.open.delete(entry));
  return entry;
}

/** Makes a call, and judges its outcome by the identity that the page has now. `start` gets that identity's user and organization. */
function makeCall(world, page, method, start) {
  // A call that finds the first answer out of date counts as made after that has been withdrawn.
  if (!page.session.engine && method !== 'guard') page.session.currentScope();
  const call = page.identities.begin(method);
  const { organization } = page.settings;
  // A page whose `config` has yet to load is pinned to none.
  if (organization && organization !== '*' && page.session.name) call.organization = organization;
  const outcome = start(call).then(call.goesOn, (error) => {
    call.rejects(error);
    throw error;
  });
  return track(world, page, outcome);
}

function judgeToken({ rules }, token, { user, organization }) {
  rules.handedOut(token, user);
  rules.usedFor(token, organization);
}

function login(world, page, options) {
  press(world, page);
  // From a callback page, or one that is leaving already, a login may end where the one before was heading.
  const followsAnother = page.loadedUrl.includes('state=') || page.tab.navigation;
  page.tab.loginBeganAt = followsAnother ? undefined : page.url;
  page.wasAsked = true;
  const call = page.session.login(options);
  // One that could not begin leaves the way back to an earlier login, which the page may still take up.
  const forget = () => (page.tab.loginBeganAt = undefined);
  call.then((result) => result === 'cancelled' && forget(), forget);
  track(world, page, call);
}

function loginInPopup(world, page) {
  // Such a callback page turns back in its next task. Here, unlike in a browser, a whole login could come before that.
  const isTurningBack =
    world.settings.storage === 'memory' &&
    page.loadedUrl.includes('code=') &&
    page.session.status === 'loading';
  if (!isTurningBack) login(world, page, { flow: 'popup' });
}

/** The next login is the other user's. */
function changeUser(world) {
  world.user = world.user === 'ann' ? 'bob' : 'ann';
  world.rules.toBeEnded.delete(world.server.cookie);
  world.server.cookie = undefined;
}

const getToken = (world, page, options) =>
  makeCall(world, page, 'getToken', (call) =>
    page.session.getToken(options).then((token) => judgeToken(world, token, call)),
  );

const callApi = (world, page, level = 0) =>
  makeCall(world, page, 'fetch', (call) => {
    const query = { for: call.user ?? '', in: call.organization ?? '', level, call: ++world.serial };
    const { href } = new URL(`/api?${new URLSearchParams(query)}`, page.url);
    world.rules.calls.set(href, call);
    return page.session.fetch(href);
  });

function logout(world, page, local) {
  press(world, page);
  page.wasAsked = true;
  // Two real logouts never share an instant.
  world.now += 0.001;
  const begin = () => world.rules.logoutBegins(page, { isLocal: local });
  // Until its config is read, a page does not know which session to end.
  if (page.session.name) begin();
  else page.onNamed = begin;
  track(
    world,
    page,
    page.session.logout({ local }).finally(() => (page.onNamed = undefined)),
  );
}

/** What a tag that arrives later may require. The last cannot be read. */
const REQUIREMENTS = [
  { mode: 'login-required', acrValues: '2' },
  { mode: 'login-required', maxAge: 30 },
  { mode: 'login-required' },
  { mode: 'check-sso' },
  { acrValues: '2' },
  { mode: 'login-required', maxAge: 'junk' },
];

export function addTag(world, page, settings) {
  page.tags.push(world.addTag(page, settings, { ...settings, addedAt: world.now }));
  world.rules.required(page);
}

export function changeSettings(world, page, changes) {
  Object.assign(page.settings, changes);
  Object.assign(page.tab.settings, changes);
  page.registry.getSession(changes);
  world.rules.required(page);
}

export async function thaw(world, page) {
  if (!page?.frozen) return;
  page.frozen = false;
  page.wokeAt = world.now;
  world.signal(page, 'wake');
  await world.deliverMessages();
}

export function setOnline(world, online) {
  world.online = online;
  if (online) for (const page of world.pages) if (!page.frozen) world.signal(page, 'online');
}

/** Each gets the world, a tab and a number, both chosen at random. */
export const ACTIONS = {
  settle: { weight: 30, act: (world, _, number) => world.settle(number) },
  'settle several': {
    weight: 14,
    async act(world, tab, number) {
      for (let count = 0; count <= number % 12; count++) await world.settle(number * count + tab.number);
    },
  },
  'settle all but the network': { weight: 6, act: (world) => world.drain(['local', 'message', 'storage']) },
  'settle all within pages': { weight: 3, act: (world) => world.drain(['local']) },
  'settle all': { weight: 4, act: (world) => world.drain() },
  'lose a response': {
    weight: 2,
    act: (world, _, number) => world.settle(number, { kinds: ['response'], isLost: true }),
  },
  wait: { weight: 3, act: (world, _, number) => world.wait([1, 9, 25, 50, 130][number % 5], number % 2) },
  load: {
    weight: 4,
    act(world, tab, number) {
      if (!tab.page?.frozen) tab.navigation?.onDiverted?.();
      tab.loginBeganAt = undefined;
      world.open(tab, undefined, number % 2 ? 'reload' : 'afresh');
    },
  },
  close: { weight: 1, act: (world, tab) => world.close(tab) },
  login: inPage(3, (world, page) => login(world, page)),
  'login in a popup': inPage(1, loginInPopup),
  switch: inPage(2, (world, page, number) => {
    if (page.settings.organization !== '*') return;
    press(world, page);
    page.wasAsked = true;
    page.tab.loginBeganAt = undefined;
    track(world, page, page.session.switchOrganization(number % 2 ? 'acme' : 'beta'));
  }),
  'a tag arrives': inPage(2, (world, page, number) =>
    addTag(world, page, REQUIREMENTS[number % REQUIREMENTS.length]),
  ),
  'a tag goes': inPage(1, (_, { session, tags }) => tags.length && session.withdraw(tags.shift())),
  'a setting changes': inPage(2, (world, page, number) => {
    const organization = world.organizations && number % 2 && ['acme', 'beta', '*'][number % 3];
    changeSettings(
      world,
      page,
      organization ? { organization } : [{ scope: 'phone' }, { renew: 'auto' }, { dpop: true }][number % 3],
    );
  }),
  'leave beta': {
    weight: 1,
    act: ({ server }, _, number) => number < 15 && (server.organizations.memberships = ['acme']),
  },
  'disable or enable acme': {
    weight: 1,
    act: ({ server }, _, number) => (server.organizations.disabled = number < 15 ? ['acme'] : []),
  },
  'engine goes or comes back': {
    weight: 1,
    act: (world) => (world.engine = { bundled: 'bundled', late: 'missing', missing: 'late' }[world.engine]),
  },
  'another user': inPage(2, (world, page) => {
    changeUser(world);
    login(world, page);
  }),
  'another user in a popup': inPage(1, (world, page) => {
    changeUser(world);
    loginInPopup(world, page);
  }),
  token: inPage(4, async (world, page) => {
    const call = getToken(world, page);
    const isLive = () =>
      page.session.tokens?.expires_at > world.now + 12 &&
      !world.rules.exempts('waking', world.now - page.wokeAt <= 0.5);
    const wasLive = isLive();
    await world.check();
    world.rules.expect(!wasLive || !isLive() || !world.rules.open.has(call), 'A live token was held up.');
  }),
  renew: inPage(6, (world, page) => getToken(world, page, { force: true })),
  fetch: inPage(4, (world, page, number) => {
    const login = world.server.logins.get(page.token);
    if (login && number % 2) login.rejectsOnce = true;
    callApi(world, page);
  }),
  headers: inPage(1, (world, page) => {
    const judge =
      (call) =>
      ({ Authorization }) =>
        judgeToken(world, Authorization.split(' ')[1], call);
    makeCall(world, page, 'getHeaders', (call) => page.session.getHeaders('/api').then(judge(call)));
  }),
  'list organizations': inPage(1, (world, page) => {
    if (world.organizations)
      makeCall(world, page, 'loadOrganizations', () => page.session.loadOrganizations());
  }),
  // With nobody signed in a guard starts a login, which has its own action.
  guard: inPage(1, (world, page) => {
    if (!userOf(page)) return;
    page.wasAsked = true;
    makeCall(world, page, 'guard', () => page.session.guard());
  }),
  pay: inPage(1, (world, page) => callApi(world, page, 2)),
  'the session expires': inPage(1, (world, page) => {
    if (world.server.cookie) world.server.cookie.alive = false;
    getToken(world, page, { force: true });
  }),
  'answer the dialog': inPage(3, (world, page, number) => {
    if (!page.dialog || page.dialog.signal.aborted) return;
    press(world, page);
    if (number % 4 === 3) return page.dialog.cancel();
    page.wasAsked = true;
    track(world, page, page.dialog.signIn());
  }),
  logout: inPage(2, (world, page) => logout(world, page, false)),
  'local logout': inPage(1, (world, page) => {
    const hasTokens = !!page.token;
    logout(world, page, true);
    // With nothing to revoke there is no request to outrun, and only the message tells tabs with tokens of their own.
    return !hasTokens && world.settings.storage === 'memory' && world.deliverMessages();
  }),
  // Waiting brings the pages to rest first, so it never has the time run out in the middle of their work.
  'idle time runs out': inPage(1, ({ settings }, { session: { engine } }) => {
    engine?.checkTokens();
    if (settings.idleTimeout && engine?.view.snapshot.user) engine.idleWarning.signOut();
  }),
  'logout in another app': { weight: 1, act: ({ server }) => server.cookie && (server.cookie.alive = false) },
  'clear localStorage': inPage(1, async (world) => {
    const { latest } = world.siteStorage;
    await world.drain(['storage']);
    // The idle timeout and the gap between rechecks start over without their records.
    for (const key of latest.keys()) if (!/^(activity|recheck)/.test(key)) latest.set(key);
    return world.deliverMessages();
  }),
  focus: inPage(2, (world, page) => world.signal(page, 'focus')),
  input: inPage(1, press),
  stay: inPage(1, (_, page) => (page.hasUnsavedChanges = !page.hasUnsavedChanges)),
  freeze: inPage(2, (world, page) => {
    world.rules.interrupted(page);
    page.frozen = true;
  }),
  thaw: { weight: 2, act: (world, tab) => thaw(world, tab.page) },
  'offline or online': { weight: 2, act: (world) => setOnline(world, !world.online) },
};

const UNMET = [
  'invalid_scope',
  'step_up_failed',
  'dpop_refused',
  'invalid_setting',
  'login_required',
  'not_a_member',
];

/** Ends every disturbance and gives the tabs time. Then nothing may be left unsettled, pending or untrue. */
export async function comeToRest(world) {
  const { rules, settings } = world;
  for (const page of world.pages) await thaw(world, page);
  if (world.engine === 'missing') world.engine = 'late';
  setOnline(world, true);
  await world.drain();
  // A pending logout needs an open page to send it.
  world.tabs[0].loginBeganAt = undefined;
  world.open(world.tabs[0]);
  await world.wait(25, true);
  for (const page of world.pages) world.signal(page, 'focus');
  await world.wait(40, true);
  // Calls wait for as long as the user leaves the dialog open.
  for (const page of world.pages) {
    rules.expect(
      !page.session.view.kept || page.dialog?.signal.aborted === false,
      'Content is kept with no dialog.',
    );
    rules.expect(
      (page.keptAfterLogouts ?? rules.logouts) === rules.logouts,
      'A logout left content in a page.',
    );
    page.dialog?.cancel();
  }
  await world.check();
  await world.drain();

  rules.expect(
    [...rules.open].every(({ page }) => page.closed),
    'A call never settled.',
  );
  const shown = world.pages.map(({ session }) => session.snapshot);
  for (const page of world.pages) rules.atRest(page);
  rules.expect(
    shown.every(({ status }) => status.startsWith('signed')),
    'A status never ended.',
  );
  // What is kept only in memory goes with its page.
  if (settings.storage === 'memory') return world.check();

  // A page that needs more than the session has shows nobody, if it was open already or the user kept it from leaving.
  // The error of its own failed login hides that of the unmet requirement.
  const hasFailedToMeet = ({ loadedUrl, session, settings: own, tags }) =>
    loadedUrl.includes('state=') &&
    session.error &&
    [own, ...tags].some(({ dpop, acrValues, maxAge }) => dpop || acrValues || maxAge);
  const compared = shown.filter(
    ({ user, error }, index) =>
      user ||
      !(
        UNMET.includes(error?.code) ||
        rules.exempts('failedLogin', hasFailedToMeet(world.pages[index])) ||
        rules.exempts('userStayed', world.organizations && world.pages[index].hasStayed) ||
        rules.exempts('refusedReload', world.pages[index].hasRefusedReload)
      ),
  );
  rules.expect(
    compared.every(
      ({ tokens, user }) =>
        user?.sub === compared[0].user?.sub &&
        (world.organizations || tokens?.access_token === compared[0].tokens?.access_token),
    ),
    'The tabs disagree.',
  );
  const login = world.server.logins.get(shown[0].tokens?.access_token);
  rules.expect(
    !login || login.session.alive || (login.isOffline && !login.revoked),
    'A session that has ended is shown.',
  );
  rules.expect(
    [...rules.toBeEnded.keys()].every(
      (session) => !session.alive || rules.exempts('erasedTokens', rules.unreachable.has(session)),
    ),
    'A logout never reached the server.',
  );
  rules.expect(!world.database.has(`logout ${settings.url} app`), 'A pending logout was left in storage.');
  return world.check();
}
