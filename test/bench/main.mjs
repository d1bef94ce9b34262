import { cpus } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';

import { install, root } from '../../demo/lib/project.mjs';
import { launchChromium } from '../support/chromium.mjs';
import { createRealm } from '../support/realm.mjs';
import { fileSize, firstStageSize } from '../support/sizes.mjs';
import { startSite } from './site.mjs';
import { clickDelay, logoutDelay, openTabs, round, tokenCost } from './visits.mjs';

const PEERS = ['keycloak-js', 'oidc-client-ts', 'oidc-spa'];
const NAMES = ['keycloak-login', 'keycloak-login (one file)', ...PEERS];
/** The delay of each request in milliseconds, the bandwidth for scripts, and how many times slower the CPU is. */
const DEVICES = {
  desk: { delay: 50, bitsPerSecond: Infinity, slowdown: 1 },
  phone: { delay: 150, bitsPerSecond: 1_600_000, slowdown: 4 },
};
const WARM_UP_ROUNDS = 2;
const TOKEN_SECONDS = 120;

const { values } = parseArgs({
  options: {
    device: { type: 'string', default: 'desk' },
    rounds: { type: 'string', default: '15' },
    seconds: { type: 'string', default: '180' },
    only: { type: 'string', default: NAMES.join() },
  },
});
const [rounds, seconds] = [Number(values.rounds), Number(values.seconds)];

if (!DEVICES[values.device]) throw new Error(`--device is "${values.device}". Use desk or phone.`);
await install(join(root, 'test', 'bench'));
// Rotation is off, so that no peer is put at a disadvantage by it.
const realm = await createRealm({ revokeRefreshToken: false, accessTokenLifespan: TOKEN_SECONDS });
const user = await realm.addUser();
const browser = await launchChromium();
const sites = [];
for (const name of values.only.split(',')) sites.push(await startSite(name, realm, DEVICES[values.device]));

const results = new Map(sites.map((site) => [site, []]));
for (let index = 0; index < WARM_UP_ROUNDS + rounds; index++) {
  // Each round begins with another contender.
  for (const offset of sites.keys()) {
    const site = sites[(index + offset) % sites.length];
    const result = await round(browser, site, user);
    if (index >= WARM_UP_ROUNDS) results.get(site).push(result);
  }
  process.stdout.write('.');
}

const delays = [];
while (sites[0].name === NAMES[0] && delays.length < 5)
  delays.push(await logoutDelay(browser, sites[0], user));

const clicks = new Map(sites.filter(({ name }) => name.startsWith(NAMES[0])).map((site) => [site, []]));
for (const [site, times] of clicks) while (times.length < 5) times.push(await clickDelay(browser, site));

const cost = sites[0].name === NAMES[0] && (await tokenCost(browser, sites[0], user));

const { proxy } = sites[0];
const rechecksSince = (time) => proxy.of('recheck').filter((call) => call.time >= time).length;
const openedAt = Date.now();
const counters = [];
for (const site of sites) counters.push(seconds && (await openTabs(browser, site, user, 10)));
const leftAloneAt = Date.now();
const refreshes = await Promise.all(counters.map((count) => (count ? count(seconds) : '')));

const median = (list) => list.toSorted((a, b) => a - b)[Math.floor(list.length / 2)];

/** Ours as a share of the fastest peer that gave the right answer. */
function share(site, visit) {
  const samples = (each) => results.get(each).flatMap((result) => result[visit] ?? []);
  const time = (each) => median(samples(each).map(({ ms }) => ms));
  const peers = sites.filter(
    (each) =>
      PEERS.includes(each.name) &&
      (visit.startsWith('first visit') || samples(each).every(({ signedIn }) => signedIn)),
  );
  return clicks.has(site) && peers.length
    ? `, ×${(time(site) / Math.min(...peers.map(time))).toFixed(2)}`
    : '';
}

function cell(site, visit) {
  const samples = results.get(site).flatMap((result) => result[visit] ?? []);
  if (!samples.length) return '';
  const quantile = (field, share) =>
    Math.round(
      samples.map((sample) => sample[field]).sort((a, b) => a - b)[Math.round(share * (samples.length - 1))],
    );
  const time = `${quantile('ms', 0.5)} ms (${quantile('ms', 0.25)}–${quantile('ms', 0.75)})`;

  const lost = !visit.startsWith('first visit') && !samples.every(({ signedIn }) => signedIn);
  return `${time}, ${quantile('requests', 0.5)} req, ${quantile('loads', 0.5)} load${lost ? ', signed out' : ''}`;
}

const row = (title, cells) => console.log(`| ${[title, ...cells].join(' | ')} |`);
console.log(
  `\n\nChromium ${browser.version()}, ${cpus().length} × ${cpus()[0].model}, ${values.device}, ${rounds} rounds\n`,
);
row(
  '',
  sites.map(({ name }) => name),
);
row(
  '---',
  sites.map(() => '---'),
);
for (const visit of Object.keys(results.get(sites[0])[0])) {
  row(
    visit,
    sites.map((site) => cell(site, visit) + share(site, visit)),
  );
}
row(
  'script, gzipped bytes',
  sites.map((site) => site.bytes()),
);
row(`refreshes, ten tabs, ${seconds} s`, refreshes);

row(
  'click on Sign in to the request for the form',
  sites.map((site) => (clicks.has(site) ? `${median(clicks.get(site))} ms` : '')),
);
console.log(`
Logout reached another tab in ${delays.join(', ')} ms
getToken() with a live token: ${cost.token} ns; awaiting a resolved promise: ${cost.promise} ns
Rechecks: ${rechecksSince(openedAt) - rechecksSince(leftAloneAt)} for opening the ten tabs, ${rechecksSince(leftAloneAt)} while they were left alone
Preflights: ${proxy.of('preflight').length} in the whole run
Gzipped bytes:
  dist/split/keycloak-login.js         ${fileSize('dist/split/keycloak-login.js')}
  keycloak-login/session, first stage  ${await firstStageSize('session/index.js')}
  keycloak-login, first stage          ${await firstStageSize('index.js')}
  dist/keycloak-login.js               ${fileSize('dist/keycloak-login.js')}`);

await Promise.all([browser.close(), realm.remove(), ...sites.map((site) => site.close())]);
