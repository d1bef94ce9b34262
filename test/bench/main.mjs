import { readFile } from 'node:fs/promises';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { gzipSync } from 'node:zlib';
import { install, root } from '../../demo/lib/project.mjs';
import { launchChromium } from '../support/chromium.mjs';
import { createRealm } from '../support/realm.mjs';
import { gzippedBuild, startSite } from './site.mjs';
import { logoutDelay, openTabs, round, tokenCost } from './visits.mjs';

const NAMES = ['keycloak-login', 'keycloak-js', 'oidc-client-ts', 'oidc-spa', 'floor', 'floor-indexeddb'];
const WARM_UP_ROUNDS = 2;
const TOKEN_SECONDS = 120;

const { values } = parseArgs({
  options: {
    rounds: { type: 'string', default: '15' },
    seconds: { type: 'string', default: '180' },
    only: { type: 'string', default: NAMES.join() },
  },
});
const [rounds, seconds] = [Number(values.rounds), Number(values.seconds)];

await install(join(root, 'test', 'bench'));
// Rotation is off, so that no peer is put at a disadvantage by it.
const realm = await createRealm({ revokeRefreshToken: false, accessTokenLifespan: TOKEN_SECONDS });
const user = await realm.addUser();
const browser = await launchChromium();
const sites = [];
for (const name of values.only.split(',')) sites.push(await startSite(name, realm));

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

const cost = sites[0].name === NAMES[0] && (await tokenCost(browser, sites[0], user));

const { proxy } = sites[0];
const rechecksSince = (time) => proxy.of('recheck').filter((call) => call.time >= time).length;
const openedAt = Date.now();
const counters = [];
for (const site of sites)
  counters.push(seconds && !site.isFloor && (await openTabs(browser, site, user, 10)));
const leftAloneAt = Date.now();
const refreshes = await Promise.all(counters.map((count) => (count ? count(seconds) : '')));

function cell(site, visit) {
  const samples = results.get(site).flatMap((result) => result[visit] ?? []);
  if (!samples.length) return '';
  const quantile = (field, share) =>
    Math.round(
      samples.map((sample) => sample[field]).sort((a, b) => a - b)[Math.round(share * (samples.length - 1))],
    );
  const time = `${quantile('ms', 0.5)} ms (${quantile('ms', 0.25)}–${quantile('ms', 0.75)})`;
  if (site.isFloor) return time;
  const lost = visit !== 'first visit' && !samples.every(({ signedIn }) => signedIn);
  return `${time}, ${quantile('requests', 0.5)} req, ${quantile('loads', 0.5)} load${lost ? ', signed out' : ''}`;
}

const row = (title, cells) => console.log(`| ${[title, ...cells].join(' | ')} |`);
console.log(`\n\nChromium ${browser.version()}, ${cpus().length} × ${cpus()[0].model}, ${rounds} rounds\n`);
row(
  '',
  sites.map(({ name }) => name),
);
row(
  '---',
  sites.map(() => '---'),
);
for (const visit of ['first visit', 'return from the form', 'reload', 'new tab']) {
  row(
    visit,
    sites.map((site) => cell(site, visit)),
  );
}
row(
  'script, gzipped bytes',
  sites.map((site) => site.bytes()),
);
row(`refreshes, ten tabs, ${seconds} s`, refreshes);

const bundleSize = gzipSync(await readFile(join(root, 'dist/keycloak-login.js')), { level: 9 }).length;
const size = async (file) => [...(await gzippedBuild(join(root, file))).values()][0].length;
console.log(`
Logout reached another tab in ${delays.join(', ')} ms
getToken() with a live token: ${cost.token} ns; awaiting a resolved promise: ${cost.promise} ns
Rechecks: ${rechecksSince(openedAt) - rechecksSince(leftAloneAt)} for opening the ten tabs, ${rechecksSince(leftAloneAt)} while they were left alone
Preflights: ${proxy.of('preflight').length} in the whole run
Gzipped bytes:
  dist/keycloak-login.js  ${bundleSize}
  keycloak-login/session  ${await size('dist/lib/session/index.js')}
  Lit alone               ${await size('test/bench/lit.js')}`);

await Promise.all([browser.close(), realm.remove(), ...sites.map((site) => site.close())]);
