// Tests the tests: takes each check out of the source in turn, and expects a test to fail.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import typescript from 'typescript';
import { root, run } from '../demo/lib/project.mjs';

/** The check; its text, which is unique in src/; and what takes its place. Where the quick tests cannot notice: the file and the test that do. */
const MUTATIONS = [
  ['state', 'throw stateMismatch()', ''],
  ['iss in the callback', 'issuers.join() !== issuer', 'false'],
  ['iss before the first stage sends a code', "query.get('iss') === tokenRequest?.issuer", 'tokenRequest'],
  ['iss in the ID token', 'claims.iss === issuer', 'true'],
  ['nonce', 'claims.nonce === nonce', 'true'],
  ['audience', 'audiences.includes(clientId)', 'true'],
  ['acr', '!meetsLevel(acr, acrValues)) {', 'false) {'],
  ['the same user after a refresh', 'claims.sub === sub', 'true'],
  ['verifier removal', '  tabStorage.set(name);', ''],
  ['the origin list', '#requireAllowed(url: string): void {', '#requireAllowed(url) { return;'],
  ['the return URL', 'url?.href.startsWith(`${new URL(base).origin}/`)', 'url'],
  ['blanking of secrets', "rest.replaceAll(secret, '…')", 'rest'],
  ['the refresh on waking', "page.on('wake', () => this.schedule()),", ''],
  ['the refresh when back online', 'this.#streak.retryAt = 0', ''],
  ['cancellation', 'of over) controller.abort();', 'of over);'],
  ['the password past a pending logout', 'openLogout?.owed &&', 'false &&'],
  [
    'the tokens that a logout invalidates',
    "return !!this.#context.logoutMarker.during('erasing');",
    'return false;',
  ],
  ["the cookie that mirrors a logout's marker", 'if (encoded) return', 'if (false) return'],
  ['the idle timeout on load', '!tokenSet && idleTimeout.isOverdue', 'false'],
  ['the idle timeout before a token', 'now >= idleDeadline', 'false'],
  ['the logout before a token', "if (hasLoggedOut) return refuse('logout');", ''],
  ["the first stage's look at the key cookie", 'cookies.get(this.#name) === this.#key', 'true'],
  ["the first stage's look at the marker", 'if (marker) return void this.#follow(marker);', ''],
  ["the first stage's time limit", 'now < (answer.until[text] ?? 0)', 'text in answer.until'],
  [
    "the first stage's look at the requirements",
    'requirements.every((text) => now <',
    'requirements.some((text) => now <',
  ],
  ["the first stage's timer", 'if (stored) this.#stopTimer =', 'if (false) this.#stopTimer ='],
  [
    "a callback's session before its settings",
    'if (initialUrl.transaction) this.named',
    'if (false) this.named',
  ],
  ['the backoff for a missing file', 'this.#paused?.then(() => this.#try()) ?? ', ''],
  ['a requirement that cannot be read', 'if (unreadable) return', 'if (false) return'],
  ['S256', "challenge,\n    code_challenge_method: 'S256'", "challenge, code_challenge_method: 'plain'"],
  ['the verifier in the token request', 'code_verifier: request.verifier', 'code_verifier: request.nonce'],
  ["the probe's result", 'isUp && gestures.count', 'gestures.count'],
  ["the marker's reason for an empty store", "stored === 'empty' && logoutMarker.read();", 'undefined;'],
  ['the end of a session during a login', 'return void tabSync.reloadFromStore();', 'return;'],
  ['a logout that is over before the tokens come', ' && !wasCancelled', ''],
  ['the time limit for the way back', ' || !context.startup.mayReturn', ''],
  ['the record of an exchange', 'if (interrupted &&', 'if (false &&'],
  [
    'the startup cache beside an empty database',
    "stored === 'empty' && tokenStore.isShared && cache.exists",
    'false',
  ],
  ['a write that waits its turn', 'if (error instanceof DatabaseBusy) return;', ''],
  ['the wait for a busy database', 'isBusy = error instanceof DatabaseBusy;', ''],
  ['the cookie for the last activity', 'if (at && !isSaved)', 'if (false)'],
  ["the count of the app's own logins", '...(isByApp &&', '...(false &&'],
  ['the shape of a record', 'isShapedLike(record, this.#example) ?', 'true ?'],
  ['the organization in refreshed tokens', 'if (namesOnly(next, organization)) return', 'if (true) return'],
  ["the organization in a login's tokens", 'const own = namesOnly(tokenSet, alias)', 'const own = true'],
  ["Keycloak's word for a removal", 'return isListed(list, alias) === false;', 'return true;'],
  ["Keycloak's word for a membership", 'aliasesIn(selected).includes(organization)', 'true'],
  ["the logout of the session's other grants", '[tokenSet, ...grantsOf(tokenSet)]', '[tokenSet]'],
  ['the other grants in the startup cache', 'otherGrants: undefined,', ''],
  ['the age of a login in a frozen tab', 'Math.max(skew, user.iat - receivedAt - RESPONSE_SECONDS)', 'skew'],
  ['the organization in the identity', 'JSON.stringify([iss, sub, alias])', 'JSON.stringify([iss, sub])'],
  ['the end of calls with their identity', 'if (hasEnded) scope.end();', ''],
  [
    'the end of calls when a loading page moves on',
    'leavesOrganization(this.#organization, organization)',
    'false',
  ],
  ['the end of calls at a logout on a loading page', "!!newEnd && newEnd.reason !== 'expired'", 'false'],
  [
    'the last identity for a call with nobody signed in',
    'change.hasMoved ? undefined : scope.identity',
    'undefined',
  ],
  ['the identity of a page that is loading again', 'isUndecided ? last', 'false ? last'],
  ['the look at the marker before a result', 'arrive.\n      engine.checkTokens();', ''],
  ['the limit on open requests', 'this.#open < MAX_OPEN_REQUESTS', 'true'],
  ['one refresh for a refusing API', 'tokenSet.follows401 &&', 'false &&'],
  ['a refresh for a later 401', '< RETRY_GAP_SECONDS', '< Infinity'],
  ["another user's refresh token", '&& !isForeign', ''],
  ['a login that another has overtaken', 'isOutdated = isOvertaken(', 'void isOvertaken('],
  ['ten seconds for max-age', 'now - own.at < RETURN_SECONDS', 'now - own.at < RETURN_SECONDS + 60'],
  ['the organization that a refresh began for', 'selection: seen,', ''],
  ['one trip for a missing membership', 'return !!isRefused && isRecent &&', 'return false &&'],
  ['a tag that arrives later', 'if (isAdded || isSharedChanged)', 'if (isSharedChanged)'],
  ["the wait for a recheck's record", 'await pause(clock, STORAGE_LAG_SECONDS);', ''],
  ['a file that arrives late', 'this.#resolve?.(value);', ''],
  ['the end of kept content at a logout', 'isExpired && keepsContent', 'keepsContent'],
  [
    'the end of guarded content with its identity',
    'hasIdentityEnded || !this.permits(needs)',
    '!this.permits(needs)',
  ],
  ['the return to a route with no login', 'this.#reentry = reentry;', ''],
  ["the removal of Vue's hidden views", 'if (needs.length) views.wrap(record, needs);', ''],
  ["the removal past Angular's canDeactivate", 'canDeactivate: undefined', ''],
  ["the removal of React's hidden views", 'React.useInsertionEffect(', 'React.useEffect('],
  ["the user for whom a backend's page was rendered", '= context.tabUsers.renderedFor', '= undefined'],
  ['one user in a document', 'return this.sub === sub;', 'return true;'],
  ["the first stage's user", 'shownSub: this.#shownSub,', ''],
  ['one prompt for a reload', '|| id === this.#triedFor', ''],
  ['the bound on reloads', '.length >= MAX_RELOADS', '.length >= 5'],
  ["the look at the page's own server", 'GATEWAY_ERRORS.includes(status)', 'false'],
  ['tokens in memory across a reload', 'else tokenStore.restore(session);', ''],
  ['the logout of carried tokens', "logoutSignal.addEventListener('abort', undo);", ''],
  ['the own login across a reload', 'isOwnLogin ? { failed: false } : undefined', 'undefined'],
  ['the same user object', 'reuse(before.user, next.user, aboutUser)', 'next.user'],
  ["the claims while an organization's token is on the way", 'isWaiting ? {', 'false ? {'],
  ['the membership that a scope requires', '!!organization && !parsed.organization', 'false'],
  ['the present level in a step-up', "reason === 'step-up' && !meetsLevel", 'false && !meetsLevel'],
  [
    "a route's level against a weaker login",
    'settings.reauth && guard.shownLevels',
    'false && guard.shownLevels',
  ],
  ['the work through a weaker login', 'mayKeep && keepsContent', 'false'],
  ["the release for another organization's user", 'kept && !mayKeep', 'false'],
  ['the kept ID token in a logout', 'const tokenSet = store.content;', 'const { tokenSet } = store.state;'],
  ["the kept ID token in another tab's logout", 'logoutQueue.revokeTokenSet(kept)', 'void 0'],
  ['the work through a move of the tag', 'store.keepsContent || reauth.cancel()', 'reauth.cancel()'],
  [
    'onTokenExpired after a logout',
    'if (tokens) this.#expiry.set(tokens.expiresAt,',
    'this.#expiry.set(tokens?.expiresAt ?? Infinity,',
  ],
  ['a reload by GET', "history.replaceState(null, '', url);", '', 'e2e/second-user', 'Chromium gives'],
  ['the reset on Back', '??= ownerOfRestoredText()', '??= null', 'e2e/second-user', 'Back gives'],
  [
    "the dialog's own events",
    'if (!isInside && !isFocusMove) return;',
    'return;',
    'e2e/reauth',
    'outlasts a move',
  ],
  [
    'the idle timeout of kept content',
    'contentSnapshot(this.#context.engine.view)',
    'this.#context.engine.view.snapshot',
  ],
  ['the level of a kept route', '      guard.lastLevel,', ''],
  [
    'the wait of a call through an expiry',
    'const content = contentOf(state);',
    'const content = state.tokenSet;',
  ],
  ['the look at the server before a login', 'request.silent ?? this.#requireServer()', 'true'],
  [
    "the origin of an API's challenge",
    'this.allows(response.url || target.url) &&',
    '',
    'e2e/reauth',
    'fetched from elsewhere',
  ],
  [
    "the user in a backend's response",
    'isText(claims.sub) ? (',
    'true ? (',
    'e2e/backend-faults',
    'malformed',
  ],
  [
    'the settings that a backend cannot honour',
    'return isBanned ?',
    'return false ?',
    'e2e/backend-faults',
    'a call that a backend',
  ],
  ["the user of a backend's call", 'monitor.followLogout();\n    call.signal.throwIfAborted();', ''],
  ['a level with no mode', "policy.mode !== 'manual' || hasStrength(policy)", "policy.mode !== 'manual'"],
  ["the page's level in a login", 'strongestOf(this.all);', '{};'],
  ["the requirements of the page's last tag", 'if (callers.size) this.#requirers', 'this.#requirers'],
  ['a misspelled restriction', 'if (isRestriction(name)) faults.error', 'if (false) faults.error'],
  ['the value of a near miss in a file', '!addsWord && fits(name, value, page)', 'true'],
  ['an unknown need', 'if (unknown !== undefined) throw', 'if (false) throw'],
  ['anyRole', " && meets(anyRole, 'some')", ''],
  [
    'the one section of a file',
    'isSection ? read({ initOptions, ...(section as object) }, true) : top',
    'read({ ...file, ...(section as object) }, true)',
  ],
  ['a backend beside url', 'options.backend ? NAMING.find(has) : undefined', 'undefined'],
  ['two organizations on a page', 'if (!second) return undefined;', 'return undefined;'],
  ['the organization of a tag that has left', '(hasNewSettings && {})', 'false'],
  ["another page's tenant", 'if (!isOfSelectedTenant(stored)) return {};', 'return {};'],
  ['a login for all that a refresh has narrowed', 'wasSelected && hasNarrowed ?', 'false ?'],
  ['a shortcut that names one tenant', 'tokenSet: pinsIfNarrowed\n', 'tokenSet: false\n'],
  ['the end of an abandoned session', 'Math.abs(now - time) < limit', 'true'],
  ['the use of another tab', ' || isRecent(this.#shared.read()?.at)', ''],
  ['a call as a reason to renew', 'this.#askedFor = receivedAt;', ''],
  ["a listener's call as no reason to renew", '(refreshTime(tokenSet) - receivedAt) / 3', '0'],
  [
    'the recheck on arrival',
    'return !isRecent(receivedAt) && !isRecent(this.record?.heardAt);',
    'return false;',
  ],
  ["the first stage's refusal", 'if (status !== 401) return;', 'return;'],
  [
    'the end of the wait on arrival',
    'const WAIT_SECONDS = 1;\n\n/** Timestamps',
    'const WAIT_SECONDS = 9;\n\n/** Timestamps',
  ],
  [
    'the arrivals that need no recheck',
    "recheck === 'never' ||\n      !this.isFromOutside ||\n      page.arrival() === 'within'",
    'false',
  ],
  ['the later of two callbacks', '!initialUrl.transaction && ', ''],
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
/** The scenarios go first, because they are quicker and notice more than the tests with generated input. */
const QUICK = readdirSync(join(root, 'test/quick'))
  .map((file) => `test/quick/${file}`)
  .sort((a, b) => b.includes('scenarios') - a.includes('scenarios'));

const passes = (...args) =>
  run(process.execPath, ['--test', ...args], { quiet: true }).then(
    () => true,
    () => false,
  );
async function passesQuickTests() {
  for (let index = 0; index < QUICK.length; index += 4)
    if (!(await passes(...QUICK.slice(index, index + 4)))) return false;
  return true;
}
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
  passesQuickTests,
);
if (!(await control())) throw new Error('The quick tests fail with nothing taken out.');
for (const [check, text, replacement, file, name] of MUTATIONS) {
  const inBrowser = () => bundle().then(() => passes(`--test-name-pattern=${name}`, `test/${file}.test.mjs`));
  if (file && !(await inBrowser())) throw new Error(`The test for ${check} fails with nothing taken out.`);
  const survived = await withMutation(text, replacement, file ? inBrowser : passesQuickTests);
  if (file) await bundle();
  console.log(`${survived ? 'NOT NOTICED' : 'noticed    '}  ${file ? 'end to end' : 'quick     '}  ${check}`);
  if (survived) process.exitCode = 1;
}
