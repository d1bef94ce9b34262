// Tests the tests: takes each check out of the build in turn, and expects a test to fail.
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { build, root, run } from '../demo/lib/project.mjs';

/** The check; its module; its compiled text; what takes its place; the test file and name that must notice. */
const MUTATIONS = [
  [
    'state, in the callback check',
    'protocol/callback',
    'throw stateMismatch()',
    '',
    'node/properties',
    'one state',
  ],
  [
    'state, as the key of the pending login',
    'session/flows/landing',
    'takeTransaction(tabStorage, state)',
    `takeTransaction(tabStorage, Object.keys(sessionStorage).find((key) => key.includes('pending'))?.split(' ')[2])`,
    'e2e/sign-in-errors',
    'use up the real',
  ],
  [
    'iss in the callback',
    'protocol/callback',
    'issuers.join() !== issuer',
    'false',
    'e2e/sign-in-errors',
    'callback with a wrong iss',
  ],
  [
    'iss in the ID token',
    'protocol/id-token',
    'claims.iss === issuer',
    'true',
    'e2e/sign-in-errors',
    'token with a wrong iss',
  ],
  ['nonce', 'protocol/id-token', 'claims.nonce === nonce', 'true', 'e2e/sign-in-errors', 'wrong nonce'],
  [
    'audience',
    'protocol/id-token',
    'audiences.includes(clientId)',
    'true',
    'e2e/sign-in-errors',
    'wrong aud',
  ],
  [
    'verifier removal',
    'session/store/pending-logins',
    'record.write();\n    return pending;',
    'return pending;',
    'e2e/sign-in',
    'verifier matches',
  ],
  ['the origin list', 'session/flows/api', '!this.mayHaveToken(url)', 'false', 'e2e/api', 'nowhere else'],
  [
    'the return address',
    'protocol/url',
    'url?.href.startsWith(`${new URL(base).origin}/`)',
    'url',
    'e2e/sign-in-errors',
    'returnTo',
  ],
  ['the lock', 'session/browser/locks', 'if (!locks)', 'if (true)', 'e2e/tabs', 'never refused'],
  ['acr', 'protocol/id-token', 'if (acrValues &&', 'if (false &&', 'e2e/actions', 'raises acr'],
  [
    'the same user after a refresh',
    'protocol/id-token',
    'claims.sub === sub',
    'true',
    'node/differential',
    'after a refresh',
  ],
  [
    'blanking of secrets',
    'protocol/refusal',
    `rest.replaceAll(secret, '…')`,
    'rest',
    'e2e/sign-in-errors',
    'echo',
  ],
  [
    'renewal on waking',
    'session/flows/renewal',
    "page.on('wake', () => this.schedule()),",
    '',
    'e2e/renewal',
    'renews on waking',
  ],
  [
    'renewal when back online',
    'session/browser/page',
    "types: ['online']",
    'types: []',
    'e2e/outages',
    'coming back online',
  ],
  ['cancellation', 'session/owner', 'controller.abort();', ';', 'e2e/overlaps', 'not sent again as the user'],
  [
    'the password past an open logout',
    'session/flows/login-request',
    'openLogout?.owed &&',
    'false &&',
    'e2e/logout-debts',
    'tokens were in memory',
  ],
  [
    'the grant that a logout makes void',
    'session/store/vault',
    '!!mark && !mark.erased',
    'false',
    'e2e/logout-debts',
    'same breath',
  ],
  [
    "the cookie that holds a logout's mark",
    'session/store/logout-marks',
    'doubled(ports)',
    'siteStorage',
    'e2e/cleared-storage',
    'after await logout.. while offline',
  ],
  [
    'the idle timeout on load',
    'session/flows/load',
    '!grant && idle.isOverdue',
    'false',
    'e2e/idle',
    'every tab closed.*session',
  ],
];

const bundle = () => run('npx', ['rollup', '-c'], { quiet: true });
const passes = (file, name) =>
  run(
    process.execPath,
    ['--test', '--test-reporter=tap', `--test-name-pattern=${name}`, `test/${file}.test.mjs`],
    {
      quiet: true,
    },
  ).then(
    // A name that matches no test would pass whatever was taken out.
    (output) => output.split('\n').some((line) => new RegExp(`^ *ok .*${name}(?!.*# SKIP)`).test(line)),
    () => false,
  );

try {
  for (const [check, , , , file, name] of MUTATIONS) {
    if (!(await passes(file, name))) throw new Error(`The test for ${check} fails with nothing taken out.`);
  }
  for (const [check, module, text, replacement, file, name] of MUTATIONS) {
    const path = join(root, 'dist', 'lib', `${module}.js`);
    const original = await readFile(path, 'utf8');
    if (!original.includes(text)) throw new Error(`${module} no longer has: ${text}`);
    await writeFile(
      path,
      original.replace(text, () => replacement),
    );
    await bundle();
    const survived = await passes(file, name);
    await writeFile(path, original);
    console.log(`${survived ? 'NOT NOTICED' : 'noticed    '}  ${check}`);
    if (survived) process.exitCode = 1;
  }
} finally {
  await build();
}
