import type { JsonObject } from '../../oidc/bytes.js';
import { checkCallback } from '../../oidc/authorization-response.js';
import type { AuthError } from '../../oidc/errors.js';
import { failure, jsonIn } from '../../oidc/http.js';
import type { Provider } from '../../oidc/metadata.js';
import { checkTokenAnswer, codeCall } from '../../oidc/token.js';
import { checkUserInfo } from '../../oidc/userinfo.js';
import { isBound, toGrant, type Grant } from '../core/token-set.js';
import type { Pending } from './transaction.js';
import { ignore } from '../../platform/ports.js';
import type { LogoutMark } from '../logout/marker.js';
import type { Idle } from '../features/idle/idle-timeout.js';
import type { Uses } from '../deps.js';
import type { Payment } from '../logout/logout-queue.js';
import type { Prover } from '../features/dpop/dpop-handle.js';
import type { Server } from '../core/metadata-service.js';
import type { Tabs } from '../tokens/tab-sync.js';
import { askUserInfo } from '../tokens/userinfo.js';
import { within } from '../../platform/timers.js';

const PROFILE_PATIENCE_SECONDS = 3;

/** These are about one visit to the form, and a later silent login must not repeat them. */
const ONE_TIME_PARAMS = /^(prompt|max_age|acr_values|claims|kc_action|login_hint)$/;

export type ExchangeUses = Uses<'settings' | 'owner' | 'vault' | 'marks' | 'site' | 'network' | 'clock'> & {
  server: Server;
  prover: Prover;
  tabs: Tabs;
  idle: Idle;
  payment: Payment;
};

async function tradeCode(
  uses: ExchangeUses,
  provider: Provider,
  pending: Pending,
  query: URLSearchParams,
): Promise<Grant> {
  const { server, prover, vault, clock } = uses;
  const { clientId, nonce, acrValues, maxAge, startedAt, scope, dpop, redirectUri } = pending;
  const { issuer, keycloak } = provider;
  const call = codeCall(provider, pending, checkCallback(query, pending.state, issuer, provider));

  const sentAt = clock.now();
  // The code is sent once and never again: a second use would kill the tokens of the first.
  const answered = prover.atTokenEndpoint(call, dpop);
  // The first read of the store is slow, so it is done while the request is on its way.
  void vault.read();
  const reply = await answered.catch((error: AuthError) => server.explain(error, scope));
  const body = jsonIn(reply);
  if (!body) throw failure(call, reply, keycloak);

  const now = clock.now();
  const askedMaxAge = maxAge ? Number(maxAge) : undefined;
  // max_age counts from the request, and the person may have spent a while on the form since.
  const age = askedMaxAge === undefined ? undefined : askedMaxAge + Math.max(0, now - startedAt / 1000);
  const checked = checkTokenAnswer(body, { issuer, keycloak, clientId, nonce, acrValues, maxAge: age }, dpop);
  return toGrant(checked, { sentAt, now }, { scope, askedScope: scope, askedMaxAge, dpop, redirectUri });
}

/** By the standard, a provider may keep the profile out of the ID token. Keycloak never does unasked. */
async function missingProfile(
  uses: ExchangeUses,
  provider: Provider,
  grant: Grant,
): Promise<JsonObject | undefined> {
  const { issuer, keycloak, userinfo_endpoint: url } = provider;
  if (keycloak || !url || grant.user.name || !grant.askedScope?.includes('profile')) return undefined;
  const expected = { issuer, clientId: uses.settings().clientId, sub: grant.user.sub };
  let reply = await askUserInfo(uses, provider, grant);
  if (reply.status === 401 && isBound(grant)) reply = await askUserInfo(uses, provider, grant);
  return checkUserInfo(url, reply, expected);
}

function rememberLogin({ site, settings, clock }: ExchangeUses, pending: Pending): void {
  const { redirectUri, scope, scopeIsDefault, options, silent } = pending;
  const params = Object.entries(options.params ?? {}).filter(([name]) => !ONE_TIME_PARAMS.test(name));
  site.lastLogin.write({
    redirectUri,
    scope: scopeIsDefault ? undefined : scope,
    idpHint: options.idpHint ?? undefined,
    params: Object.fromEntries(params),
  });
  if (!silent) site.activity.write(settings().idleTimeout ? { at: clock.now() } : undefined);
}

/**
 * Checks a callback, trades its code for tokens, stores them and announces the login.
 * Resolves to the grant, or to nothing if a logout came first: `signal` is the one from when the login began.
 */
export async function exchange(
  uses: ExchangeUses,
  pending: Pending,
  query: URLSearchParams,
  signal: AbortSignal,
): Promise<Grant | undefined> {
  const { owner, vault, marks, clock, server, tabs, idle, payment } = uses;
  const cancels = (mark?: LogoutMark): boolean => !!mark?.owed && mark.id !== pending.pastLogout;
  // A logout that is open now may be over, and its mark gone, by the time that the answer is here.
  const wasCancelled = cancels(marks.peek());
  const provider = await server.provider();
  const grant = await tradeCode(uses, provider, pending, query);
  const isCancelled = (): boolean => {
    tabs.noticeLogout();
    // A silent login is not the person's doing, so it puts off no idle timeout.
    if (pending.silent && idle.isOverdue) idle.signOut();
    return wasCancelled || signal.aborted || cancels(marks.read());
  };
  if (!isCancelled()) {
    grant.profile = await within(
      clock,
      PROFILE_PATIENCE_SECONDS,
      missingProfile(uses, provider, grant).catch(ignore),
    );
  }

  await vault.update(() => (isCancelled() ? undefined : grant));
  if (isCancelled()) return void payment.revokeGrant(grant);

  marks.amend(pending.pastLogout, { owed: undefined });
  rememberLogin(uses, pending);
  tabs.announce(grant.user.sub);
  const actionStatus = query.get('kc_action_status') ?? undefined;
  owner.apply({ type: 'granted', grant, reason: 'login', appState: pending.options.appState, actionStatus });
  return grant;
}
