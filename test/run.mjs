// The entry point of the tests and the tools. It installs, builds and starts only what the chosen files need.
import { readdirSync, statSync, watch } from 'node:fs';
import { availableParallelism } from 'node:os';
import { basename, join, relative, sep } from 'node:path';
import { installApps } from '../demo/lib/apps.mjs';
import { missingPrograms } from '../demo/lib/backend.mjs';
import { build, compile, install, root, run } from '../demo/lib/project.mjs';

const node = (...args) => run(process.execPath, args);
const filesIn = (folder) =>
  readdirSync(join(root, folder), { recursive: true })
    .filter((file) => /\.test\.m?js$/.test(file))
    .map((file) => join(folder, file));

function nodeTests(args) {
  const concurrency = Math.max(3, Math.min(4, availableParallelism()));
  const reporters = ['spec', './test/support/summary.mjs'];
  return node(
    '--test',
    ...reporters.flatMap((name) => [`--test-reporter=${name}`, '--test-reporter-destination=stdout']),
    // The time limit turns a hang into a failure. Node 20 applies it to a whole file, builds included.
    '--test-timeout=2700000',
    `--test-concurrency=${concurrency}`,
    ...args,
  ).catch(() => Promise.reject(new Error('Some tests have failed.')));
}

/** The last version whose refresh cannot narrow tokens to an organization. */
const EARLIER_KEYCLOAK = '26.5.6';

/** Found once, so that test files that run side by side do not each fetch one. */
async function findBrowser() {
  process.env.CHROME_PATH = await (await import('./support/chromium.mjs')).chromiumPath();
}

async function withKeycloak(task, version) {
  await findBrowser();
  const { startKeycloak } = await import('../demo/lib/keycloak.mjs');
  const keycloak = await startKeycloak(version);
  const given = process.env.KEYCLOAK_URL;
  process.env.KEYCLOAK_URL = keycloak.url;
  try {
    await task();
  } finally {
    if (!given) delete process.env.KEYCLOAK_URL;
    await keycloak.stop();
  }
}

async function endToEnd(args) {
  await build();
  // The files that run side by side share the demo apps' packages, so none of them may install those.
  if (args.some((arg) => /framework.*\.test\.mjs$/.test(basename(arg)))) await installApps();
  await withKeycloak(() => nodeTests(args));
}

/** How to run the files of each folder of test/. */
const TIERS = {
  quick: (args) => compile().then(() => nodeTests(args)),
  node: (args) => build().then(() => nodeTests(args)),
  unit: (args) =>
    build()
      .then(findBrowser)
      .then(() => run('npx', ['web-test-runner', ...args])),
  e2e: endToEnd,
};

const runTier = (tier) => TIERS[tier](filesIn(join('test', tier)));

/** Runs the files and folders among the arguments. Options go to the test runner. */
async function chosen(args) {
  const options = args.filter((arg) => arg.startsWith('-'));
  const paths = args.filter((arg) => !arg.startsWith('-')).map((path) => relative(root, path));
  const files = (paths.length ? paths : ['test/quick']).flatMap((path) =>
    statSync(path).isDirectory() ? filesIn(path) : path,
  );
  const tiers = new Set(files.map((file) => file.split(sep)[1]));
  if (!tiers.size || [...tiers].some((tier) => !TIERS[tier]))
    throw new Error(`Name test files or folders in test/${Object.keys(TIERS).join(', test/')}.`);
  for (const tier of tiers)
    await TIERS[tier]([...options, ...files.filter((file) => file.split(sep)[1] === tier)]);
}

async function watchQuick(args) {
  let isChanged = true;
  let wake;
  for (const folder of ['src', 'test/quick', 'test/simulation']) {
    watch(join(root, folder), { recursive: true }, () => {
      isChanged = true;
      wake?.();
    });
  }
  for (;;) {
    if (!isChanged) await new Promise((resolve) => (wake = resolve));
    isChanged = false;
    await chosen(args).catch((error) => console.error(error.message));
    console.log('\nWaiting for a change.');
  }
}

async function everything() {
  await build();
  const { canRunKeycloak } = await import('../demo/lib/keycloak.mjs');
  const { firefoxPath, hasWebkit } = await import('./support/installed.mjs');
  const stages = {
    lint: () => run('npm', ['run', '--silent', 'lint']),
    'type check': () => run('npm', ['run', '--silent', 'typecheck']),
    'quick tests': () => runTier('quick'),
    'tests of the build': () => runTier('node'),
    'unit tests in browsers': () => runTier('unit'),
    ...(canRunKeycloak() && { 'end-to-end tests': () => runTier('e2e') }),
    ...(canRunKeycloak() &&
      !process.env.KEYCLOAK_URL && {
        [`organizations on Keycloak ${EARLIER_KEYCLOAK}`]: () =>
          withKeycloak(
            () => nodeTests(filesIn('test/e2e').filter((file) => file.includes('organization'))),
            EARLIER_KEYCLOAK,
          ),
      }),
  };
  const failed = [];
  for (const [name, stage] of Object.entries(stages)) {
    console.log(`\n== ${name}`);
    await stage().catch((error) => failed.push(name) && console.error(error.message));
  }

  const { testsBeyondBrowser } = await import('./support/browser-abilities.mjs');
  // With no browser at all, the stages have failed already.
  const beyondBrowser = process.env.CHROME_PATH
    ? await testsBeyondBrowser().catch((error) => {
        failed.push(`trying the browser out (${error.message})`);
        return [];
      })
    : [];
  const missing = [
    !canRunKeycloak() && 'ALL END-TO-END TESTS: they need Java 17 or later, or KEYCLOAK_URL',
    ...beyondBrowser,
    !firefoxPath && 'the tests in Firefox: it is not on PATH, and FIREFOX_PATH is not set',
    !hasWebkit && 'the test in WebKitGTK: it needs WebKitWebDriver and xvfb-run',
    ...missingPrograms().map((text) => `the tests behind oauth2-proxy: ${text}`),
  ].filter(Boolean);
  const rule = '!'.repeat(80);
  if (missing.length)
    console.error(['', rule, ...missing.map((text) => `DID NOT RUN: ${text}`), rule].join('\n'));
  if (missing.length && process.env.CI === 'true') failed.push('with CI=true, every test has to run');
  if (failed.length) throw new Error(`\nFAILED: ${failed.join('; ')}`);
  console.log('\nEverything that ran has passed.');
}

const onKeycloak = (script) => (args) => build().then(() => withKeycloak(() => node(script, ...args)));

const COMMANDS = {
  quick: (args) =>
    args.includes('--watch') ? watchQuick(args.filter((arg) => arg !== '--watch')) : chosen(args),
  simulate: (args) => compile().then(() => node('test/simulation/main.mjs', ...args)),
  soak: onKeycloak('test/soak/main.mjs'),
  bench: onKeycloak('test/bench/main.mjs'),
  mutate: onKeycloak('test/mutate.mjs'),
};

async function main([first, ...rest]) {
  await install();
  if (!first) return everything();
  return Object.hasOwn(COMMANDS, first) ? COMMANDS[first](rest) : chosen([first, ...rest]);
}

await main(process.argv.slice(2)).catch((error) => {
  console.error(error.message);
  process.exit(1);
});
