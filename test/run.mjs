// The one way in for tests, soak, simulation, benchmark and mutation run: it installs, builds, and starts Keycloak once.
import { readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { canRunKeycloak, startKeycloak } from '../demo/lib/keycloak-server.mjs';
import { build, install, root, run } from '../demo/lib/project.mjs';

const TOOLS = { soak: 'test/soak/main.mjs', bench: 'test/bench/main.mjs', mutate: 'test/mutate.mjs' };

const node = (...args) => run(process.execPath, args);
const testsIn = (folder) => readdirSync(join(root, folder)).map((file) => `${folder}/${file}`);

function nodeTests(...args) {
  const concurrency = Math.max(2, Math.min(4, availableParallelism()));
  // The time limit turns a hang into a failure.
  return node(
    '--test',
    '--test-reporter=spec',
    '--test-timeout=1200000',
    `--test-concurrency=${concurrency}`,
    ...args,
  );
}

async function withKeycloak(task) {
  const keycloak = await startKeycloak();
  process.env.KEYCLOAK_URL = keycloak.url;
  try {
    await task();
  } finally {
    await keycloak.stop();
  }
}

async function everything() {
  const { firefoxPath, hasWebkit } = await import('./support/installed.mjs');
  const stages = {
    lint: () => run('npm', ['run', '--silent', 'lint']),
    'type check': () => run('npm', ['run', '--silent', 'typecheck']),
    'tests in Node': () => nodeTests(...testsIn('test/node')),
    'unit tests in browsers': () => run('npx', ['web-test-runner']),
    ...(canRunKeycloak() && {
      'end-to-end tests': () => withKeycloak(() => nodeTests(...testsIn('test/e2e'))),
    }),
  };
  const failed = [];
  for (const [name, stage] of Object.entries(stages)) {
    console.log(`\n== ${name}`);
    await stage().catch((error) => failed.push(name) && console.error(error.message));
  }

  const missing = [
    !canRunKeycloak() && 'ALL END-TO-END TESTS: they need Java 17 or later, or KEYCLOAK_URL',
    !firefoxPath && 'the tests in Firefox: it is not on PATH, and FIREFOX_PATH is not set',
    !hasWebkit && 'the test in WebKitGTK: it needs WebKitWebDriver and xvfb-run',
  ].filter(Boolean);
  const rule = '!'.repeat(80);
  if (missing.length)
    console.error(['', rule, ...missing.map((text) => `DID NOT RUN: ${text}`), rule].join('\n'));
  if (missing.length && process.env.CI === 'true') failed.push('with CI=true, every test has to run');
  if (failed.length) throw new Error(`\nFAILED: ${failed.join('; ')}`);
  console.log('\nEverything that ran has passed.');
}

async function main([first, ...rest]) {
  await install();
  await build();
  if (first === 'simulate') return node('test/simulation/main.mjs', ...rest);
  // Found once, so that test files that run side by side do not each fetch one.
  process.env.CHROME_PATH = await (await import('./support/chromium.mjs')).chromiumPath();
  if (!first) return everything();
  return withKeycloak(() => (TOOLS[first] ? node(TOOLS[first], ...rest) : nodeTests(first, ...rest)));
}

await main(process.argv.slice(2)).catch((error) => {
  console.error(error.message);
  process.exit(1);
});
