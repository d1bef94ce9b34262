import { checkCallback } from '../protocol/callback.js';
import type { AuthError } from '../protocol/errors.js';
import { checkTokenAnswer, exchangeCode } from '../protocol/token.js';
import type { Context } from './context.js';
import { ignore } from './events.js';
import { now, toGrant } from './grant.js';
import { discard } from './logout.js';
import type { Pending } from './pending.js';
import { tellTabs } from './tabs.js';

/** Checks a callback, trades its code for tokens, stores them and announces the login. */
export async function exchange(context: Context, pending: Pending, query: URLSearchParams): Promise<void> {
  const { vault, state, prover, logouts } = context;
  const provider = await context.provider();
  const code = checkCallback(query, pending.state, provider.issuer);

  const sentAt = now();
  // The code is sent once and never again: a second use would kill the tokens of the first.
  const answered = prover.atTokenEndpoint(pending.dpop, (send) =>
    exchangeCode(provider, pending, code, send),
  );
  // The first read of the cookie and the store is slow, so it is done while the request is on its way.
  void vault.read();
  const body = await answered.catch((error: AuthError) => context.explain(error));

  const { clientId, nonce, acrValues, maxAge, startedAt, scope } = pending;
  // max_age counts from the request, and the person may have spent a while on the form since.
  const age = maxAge ? +maxAge + Math.max(0, now() - startedAt / 1000) : undefined;
  const expected = { issuer: provider.issuer, clientId, nonce, acrValues, maxAge: age };
  const [answer, user] = checkTokenAnswer(body, expected, pending.dpop);
  const grant = toGrant(answer, user, sentAt, { scope });

  await vault.update(() => (logouts === context.logouts ? grant : undefined));
  if (logouts !== context.logouts) return discard(context, grant).catch(ignore);
  tellTabs(context, grant.user.sub);
  state.accept(grant, {
    reason: 'login',
    appState: pending.options.appState,
    actionStatus: query.get('kc_action_status') ?? undefined,
  });
}
