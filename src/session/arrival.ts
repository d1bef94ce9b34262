import { stateMismatch, withoutCallback } from '../protocol/callback.js';
import { AuthError } from '../protocol/errors.js';
import { trimSlash } from '../protocol/url.js';
import type { Context } from './context.js';
import { ignore } from './events.js';
import { exchange } from './exchange.js';
import type { Landing } from './landing.js';
import { login } from './login.js';
import { replaceAddress, samePath, showAddress } from './navigation.js';
import { addNotes, readNotes, type Notes } from './notes.js';
import { page } from './page.js';
import { isExpired, STATE_PREFIX, type Pending } from './pending.js';
import { restore } from './restore.js';
import type { LoginOptions } from './types.js';

/** Whether the page's `code` or `error` is meant for this session, and is not the app's own parameter. */
function isOurs(
  { name, settings }: Context,
  { address, query, pending }: Landing,
  left: Notes['left'],
): boolean {
  if (pending) return pending.session === name;
  const iss = query.get('iss');
  const fromIssuer = !!iss && trimSlash(iss) === settings.issuer;
  if (query.get('state')?.startsWith(STATE_PREFIX) && (fromIssuer || !iss)) return true;
  // The tab went to the login form, and this is not the page it left.
  const awaited = !!left && left[0] !== address;
  return (awaited || fromIssuer) && samePath(address, settings.redirectUri);
}

/** Goes back to where login began. Tells whether that takes a page load. */
function goBack({ state, vault }: Context, { address }: Landing, url: string): boolean {
  const handled = !state.emit('auth-return', { url });
  const stay = samePath(url, address);
  if (handled && !stay) return false;
  // A page load would lose tokens that are only in memory.
  if (!stay && (vault.shared || !state.grant)) {
    location.replace(url);
    return true;
  }
  const before = location.href === url ? withoutCallback(address) : location.href;
  if (before !== url) showAddress(url, before);
  return false;
}

/** Starts over, unless that has been tried since the last success or click. */
async function restartOnce(context: Context, options: LoginOptions): Promise<boolean> {
  if (readNotes(context.name).restarted) return false;
  addNotes(context.name, { restarted: true });
  await login(context, options, true).catch(ignore);
  return true;
}

/** A callback for a login that this tab began. */
async function finish(context: Context, landing: Landing, pending: Pending): Promise<void> {
  const { name, state } = context;
  const { returnTo, silent, signedIn, options } = pending;
  const stale = landing.query.get('error_description') === 'authentication_expired';
  addNotes(name, { spent: [pending.state.slice(-8), returnTo] });
  try {
    if (isExpired(pending) && !stale)
      throw new AuthError('login_expired', 'A login must finish within an hour.');
    await exchange(context, pending, landing.query);
    addNotes(name, { restarted: false, asked: false });
    // Redirects keep counting until a page that the person stays on is signed in.
    if (!goBack(context, landing, returnTo)) addNotes(name, { redirects: [] });
    return;
  } catch (thrown) {
    const error = thrown as AuthError;
    const expired = error.code === 'login_expired';
    const answeredNo = silent && error.code === 'login_required';
    if (expired && stale && (await restartOnce(context, { ...options, returnTo }))) return;

    // A step-up or an action that failed leaves the session as it was.
    const recovering = await restore(
      context,
      signedIn ? { returnTo } : undefined,
      answeredNo ? undefined : error,
    );
    if (recovering || (expired && (await restartOnce(context, { ...options, returnTo })))) return;
    if (answeredNo && !state.grant) state.end('expired', silent === 'recover');

    // With nobody signed in, an error stays on the callback page, where it can be read.
    if (state.grant || answeredNo || samePath(returnTo, landing.address)) goBack(context, landing, returnTo);
    else context.retry = [location.href, returnTo];
  }
}

/** A callback that matches no pending login. Its code is never sent, and its words are never shown. */
async function reject(context: Context, landing: Landing, { left, spent }: Notes): Promise<void> {
  replaceAddress(withoutCallback(location.href));
  await landing.unclaimed;
  // Back, or the browser's history, brought the last callback again.
  if (spent && landing.query.get('state')?.endsWith(spent[0])) {
    if (!(await restore(context, { returnTo: spent[1] }))) goBack(context, landing, spent[1]);
    return;
  }
  const error = stateMismatch();
  await restore(context, undefined, left && error);
  if (context.state.grant) return;
  if (!left) context.state.fail(error);
  await restartOnce(context, { returnTo: left?.[1] });
}

/**
 * What a session does once per page load: deal with the callback if there is one, or else restore.
 * Resolves to whether `mode` may still send the person to Keycloak.
 */
export async function arrive(context: Context): Promise<boolean> {
  const { name } = context;
  const { landing } = page;
  const notes = readNotes(name);
  if (notes.left) addNotes(name, { left: undefined });

  if (landing && isOurs(context, landing, notes.left)) {
    page.landing = null;
    await (landing.pending ? finish(context, landing, landing.pending) : reject(context, landing, notes));
    return false;
  }

  const [entry] = performance.getEntriesByType('navigation') as PerformanceNavigationTiming[];
  const abandoned = !!notes.left && entry?.type === 'back_forward';
  if (abandoned) cameBack(context);
  return !(await restore(context, {})) && !abandoned;
}

/** The person came back from Keycloak with no answer. A wrong `url` or `realm` can be told only now. */
export function cameBack(context: Context): void {
  addNotes(context.name, { left: undefined });
  context.probe().catch((error: AuthError) => context.state.fail(error));
}
