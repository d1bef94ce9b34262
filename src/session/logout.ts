import type { AuthError } from '../protocol/errors.js';
import { revoke } from '../protocol/revoke.js';
import type { Context } from './context.js';
import { later } from './events.js';
import type { Grant } from './grant.js';
import { withLock } from './lock.js';
import { leaveFor } from './navigation.js';
import { addNotes, clearNotes } from './notes.js';
import { sweepPending } from './pending.js';
import { mergeOptions, parseSettings } from './settings.js';
import { tellTabs } from './tabs.js';
import type { LogoutOptions } from './types.js';
import { grantIn } from './vault.js';

/** If the page is still here after this long, the person called the navigation off. */
const LEAVING_MS = 10_000;

/** A page in the back/forward cache would keep its lock, so it lets go as it is hidden. */
function pageGone(): Promise<unknown> {
  return new Promise((resolve) => {
    addEventListener('pagehide', resolve, { once: true });
    later(() => resolve(0), LEAVING_MS);
  });
}

/** Has the server revoke a grant that is no longer kept. */
export async function discard(context: Context, grant: Grant): Promise<void> {
  await revoke(
    await context.provider(),
    context.settings.clientId,
    grant.refresh_token ?? grant.access_token,
  );
}

/** Signs every tab out first, so that nothing the network does can keep a token alive in the browser. */
async function forget(context: Context): Promise<Grant | undefined> {
  const { name, state, vault, prover, settings } = context;
  let grant = state.grant;
  await vault.update((stored) => {
    grant = grantIn(stored) ?? grant;
    return 'empty';
  }, true);
  await prover.forget();
  context.stopPopup?.();
  sweepPending(name);
  clearNotes(name);
  if (settings.mode === 'check-sso') addNotes(name, { asked: true });
  tellTabs(context, null);
  state.end('logout', !!grant);
  return grant;
}

/** Ends the session on the server. Tells whether the page is being left for that. */
async function tellServer(context: Context, grant: Grant | undefined, returnTo?: string): Promise<boolean> {
  const { state, settings } = context;
  const report = (error: AuthError): undefined => void state.fail(error);
  const endpoint = returnTo && (await context.provider().catch(report))?.end_session_endpoint;
  // Keycloak's logout kills every token but an offline one. Revoking first would end the
  // session before Keycloak could tell a brokered provider.
  if (grant && (!endpoint || settings.discovery || /\boffline_access\b/.test(grant.scope))) {
    await discard(context, grant).catch(report);
  }
  if (endpoint) {
    // https://openid.net/specs/openid-connect-rpinitiated-1_0.html#RPLogout
    leaveFor(endpoint, {
      client_id: settings.clientId,
      id_token_hint: grant?.id_token,
      post_logout_redirect_uri: returnTo,
    });
  }
  return !!endpoint;
}

export async function logout(
  context: Context,
  { local, postLogoutRedirectUri }: LogoutOptions,
): Promise<void> {
  const settings = parseSettings(mergeOptions(context.options, { postLogoutRedirectUri }));
  if (context.loggingOut) return;
  context.loggingOut = true;
  context.logouts++;

  return new Promise((resolve, reject) => {
    // The lock holds back logins in other tabs until this page is gone or the server has answered.
    withLock(`logout ${context.name}`, async () => {
      try {
        const returnTo = local ? undefined : settings.postLogoutRedirectUri;
        const leaving = await tellServer(context, await forget(context), returnTo);
        resolve();
        if (leaving) await pageGone();
      } finally {
        context.loggingOut = false;
      }
    }).catch(reject);
  });
}
