// Tests the tests: takes each check out of the source in turn, and expects a test to fail.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import typescript from 'typescript';
import { root, run } from '../demo/lib/project.mjs';

/** The check; its text, which is unique in src/; and what takes its place. Where the quick tests cannot notice: the file and the test that do. */
const MUTATIONS = [
  ['state', 'throw stateMismatch()', ''],
  ['iss in the callback', 'issuers.join() !== issuer', 'false'],
  ['iss before the first stage sends a code', "query.get('iss') !== tokenRequest?.issuer", '!tokenRequest'],
  ['iss in the ID token', 'claims.iss === issuer', 'true'],
  ['nonce', 'claims.nonce === nonce', 'true'],
  ['audience', 'audiences.includes(clientId)', 'true'],
  ['acr', 'if (acrValues && !meetsLevel(acr,', 'if (false && !meetsLevel(acr,'],
  ['the same user after a refresh', 'claims.sub === sub', 'true'],
  ['verifier removal', 'ports.tabStorage.set(name);', ''],
  ['the origin list', 'if (this.mayHaveToken(url))', 'if (true)'],
  ['the return URL', 'url?.href.startsWith(`${new URL(base).origin}/`)', 'url'],
  ['blanking of secrets', "rest.replaceAll(secret, '…')", 'rest'],
  ['the refresh on waking', "page.on('wake', () => this.schedule()),", ''],
  ['the refresh when back online', 'this.#streak.retryAt = 0', ''],
  ['cancellation', 'controller.abort();', ';'],
  ['the password past a pending logout', 'unconfirmedScope(openLogout) &&', 'false &&'],
  [
    'the tokens that a logout invalidates',
    "return !!this.#deps.logoutMarker.during('erasing');",
    'return false;',
  ],
  [
    "the cookie that mirrors a logout's marker",
    'new JsonRecord(mirroredStore(ports), name)',
    'new JsonRecord(ports.siteStorage, name)',
  ],
  ['the idle timeout on load', '!tokenSet && timeLimit.isOverdue', 'false'],
  ["the first stage's look at the key cookie", 'this.#ports.cookies.get(this.#name) === this.key', 'true'],
  ["the first stage's time limit", 'now < this.#until', 'true'],
  ['the organization in refreshed tokens', 'activeOrganizationOf(refreshed)?.alias === organization', 'true'],
  ['the end of work at a switch', '&& organization === shown.organization', ''],
  ['a tag that arrives later', 'if (isTooLow ||', 'if (false ||'],
  ['the Web Lock', 'if (!locks) return', 'if (true) return', 'e2e/tabs', 'never refused'],
  ['the online event', "types: ['online']", 'types: []', 'e2e/outages', 'coming back online'],
];

const sources = readdirSync(join(root, 'src'), { recursive: true })
  .filter((file) => file.endsWith('.ts'))
  .map((file) => join(root, 'src', file));
const { options } = typescript.getParsedCommandLineOfConfigFile(
  join(root, 'tsconfig.json'),
  {},
  typescript.sys,
);
const QUICK = readdirSync(join(root, 'test/quick')).map((file) => `test/quick/${file}`);

const passes = (...args) =>
  run(process.execPath, ['--test', ...args], { quiet: true }).then(
    () => true,
    () => false,
  );
const bundle = () => run('npx', ['rollup', '-c'], { quiet: true });

/** Compiles the changed source over its module for as long as `task` runs. The source itself is not touched. */
async function withMutation(text, replacement, task) {
  const found = sources.filter((file) => readFileSync(file, 'utf8').includes(text));
  if (found.length !== 1) throw new Error(`${found.length} files have: ${text}`);
  const output = join(options.outDir, relative(options.rootDir, found[0])).replace(/\.ts$/, '.js');
  const original = readFileSync(output);
  const source = readFileSync(found[0], 'utf8').replace(text, () => replacement);
  const compilerOptions = { ...options, module: 'ESNext', moduleResolution: undefined };
  writeFileSync(output, typescript.transpileModule(source, { compilerOptions }).outputText);
  return task().finally(() => writeFileSync(output, original));
}

// The control compiles every file in the same way, so that a fault of this script cannot pass for a noticed mutation.
const control = MUTATIONS.reduce(
  (task, [, text]) =>
    () =>
      withMutation(text, text, task),
  () => passes(...QUICK),
);
if (!(await control())) throw new Error('The quick tests fail with nothing taken out.');
for (const [check, text, replacement, file, name] of MUTATIONS) {
  const inBrowser = () => bundle().then(() => passes(`--test-name-pattern=${name}`, `test/${file}.test.mjs`));
  if (file && !(await inBrowser())) throw new Error(`The test for ${check} fails with nothing taken out.`);
  const survived = await withMutation(text, replacement, file ? inBrowser : () => passes(...QUICK));
  if (file) await bundle();
  console.log(`${survived ? 'NOT NOTICED' : 'noticed    '}  ${file ? 'end to end' : 'quick     '}  ${check}`);
  if (survived) process.exitCode = 1;
}
