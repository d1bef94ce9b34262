// What users, apps, the network and the backend do in the simulation of the backend's engine.

/** An action in a tab that is open. */
const inPage = (weight, act) => ({
  weight,
  act: (world, { page }, number) => page && act(world, page, number),
});

export function press(world, page) {
  page.pressedAt = world.now;
  world.signal(page, 'gesture');
}

/** Starts a call and does not wait for it. The rules judge its outcome. */
const start = (world, page, method, ...args) => void world.rules.call(page, method, ...args);

function click(world, page, method) {
  press(world, page);
  start(world, page, method);
}

export function addTag(world, page, settings) {
  world.rules.required(page);
  page.tags.push(world.addTag(page, settings, { ...settings, addedAt: world.now }));
}

export function setOnline(world, online) {
  world.online = online;
  if (online) for (const page of world.pages) world.signal(page, 'online');
}

const NEEDS = [{}, { roles: 'admin' }, { acrValues: '2' }, { maxAge: 30 }];

/** What a tag that arrives later may require. The last cannot be read. */
const REQUIREMENTS = [
  { mode: 'login-required' },
  { mode: 'login-required', acrValues: '2' },
  { mode: 'login-required', maxAge: 30 },
  { mode: 'login-required', maxAge: 'junk' },
];

/** Each gets the world, a tab and a number, both chosen at random. */
export const ACTIONS = {
  settle: { weight: 24, act: (world, _, number) => world.settle(number) },
  'settle several': {
    weight: 12,
    async act(world, tab, number) {
      for (let count = 0; count <= number % 8; count++) await world.settle(number * count + tab.number);
    },
  },
  'settle all': { weight: 4, act: (world) => world.drain() },
  'lose a response': {
    weight: 2,
    act: (world, _, number) => world.settle(number, { kinds: ['response'], isLost: true }),
  },
  wait: { weight: 3, act: (world, _, number) => world.wait([1, 5, 9, 25, 130][number % 5], number % 2) },
  load: { weight: 3, act: (world, tab) => world.open(tab) },
  close: { weight: 1, act: (world, tab) => world.close(tab) },
  focus: inPage(4, (world, page) => world.signal(page, 'focus')),
  stay: inPage(1, (_, page) => {
    page.hasUnsavedChanges = !page.hasUnsavedChanges;
  }),
  login: inPage(3, (world, page) => click(world, page, 'login')),
  'another user': inPage(4, (world, page) => {
    world.user = world.user === 'ann' ? 'bob' : 'ann';
    click(world, page, 'login');
  }),
  logout: inPage(3, (world, page) => click(world, page, 'logout')),
  fetch: inPage(6, (world, page) => start(world, page, 'fetch', `/api?call=${++world.serial}`)),
  getHeaders: inPage(3, (world, page) => start(world, page, 'getHeaders', '/api')),
  loadUserInfo: inPage(3, (world, page) => start(world, page, 'loadUserInfo')),
  guard: inPage(3, (world, page, number) => start(world, page, 'guard', NEEDS[number % NEEDS.length])),
  'a tag arrives': inPage(1, (world, page, number) =>
    addTag(world, page, REQUIREMENTS[number % REQUIREMENTS.length]),
  ),
  'the session expires': { weight: 1, act: ({ server }) => server.endSession() },
  'the backend goes or comes back': {
    weight: 1,
    act({ server }) {
      server.isDown = !server.isDown;
    },
  },
  'offline or online': { weight: 1, act: (world) => setOnline(world, !world.online) },
};

/** Ends every disturbance and gives the tabs time. Then nothing may be left unsettled or untrue. */
export async function comeToRest(world) {
  world.fault = undefined;
  world.server.isDown = false;
  setOnline(world, true);
  await world.check();
  await world.wait(40, true);
  for (const page of world.pages) world.signal(page, 'focus');
  await world.check();
  await world.wait(40, true);
  world.rules.atRest();
  await world.check();
}
