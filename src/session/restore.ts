import type { AuthError } from '../protocol/errors.js';
import type { Context } from './context.js';
import { ignore } from './events.js';
import { isAlive } from './grant.js';
import { login } from './login.js';
import { refresh } from './refresh.js';
import type { LoginOptions } from './types.js';
import { grantIn } from './vault.js';

/**
 * Takes up the stored session on page load, and then reports `error`. With `recover`, a session that
 * was there and is lost is asked back from Keycloak; the result tells whether the page is leaving for that.
 */
export async function restore(context: Context, recover?: LoginOptions, error?: AuthError): Promise<boolean> {
  const { state, vault, logouts } = context;
  let stored = await vault.read();
  const found = grantIn(stored);
  if (found && (found.inDoubt || !isAlive(found))) {
    stored = await refresh(context, found).catch((failure: AuthError) => {
      error ??= failure;
      return found;
    });
  }

  // Clearing the record makes this happen once.
  const lost = recover && navigator.onLine && stored !== 'empty' && !grantIn(stored);
  if (lost) stored = await vault.update((present) => (grantIn(present) ? undefined : 'empty'));
  if (logouts !== context.logouts) return false;

  const grant = grantIn(stored);
  if (grant) state.accept(grant, { reason: 'restore' });
  if (error) state.fail(error);
  if (grant || !lost) return false;

  const silent = found ? 'recover' : 'check';
  await login(context, recover, context.settings.mode === 'login-required' || silent).catch(ignore);
  return true;
}
