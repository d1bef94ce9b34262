import { isText } from '../protocol/bytes.js';
import { AuthError } from '../protocol/errors.js';
import { checkTokenAnswer, exchangeRefreshToken } from '../protocol/token.js';
import type { Context } from './context.js';
import { ignore } from './events.js';
import { isAlive, isBound, isFresh, now, toGrant, type Grant } from './grant.js';
import { withLock } from './lock.js';
import { discard } from './logout.js';
import { tellTabs } from './tabs.js';
import { grantIn, type Stored } from './vault.js';

/**
 * Resolves to what is stored once `seen` has been replaced, by this tab or by one that was quicker.
 * With rotation on, a refresh token sent twice ends the session, so the one sent is always the stored
 * one, read under the lock. It rejects, and keeps the session, for all but the server's own refusal.
 */
export function refresh(context: Context, seen: Grant): Promise<Stored> {
  const { name, vault, prover, settings } = context;

  return withLock(`refresh ${name}`, async () => {
    const stored = await vault.read();
    const grant = grantIn(stored);
    if (!grant || (grant.receivedAt !== seen.receivedAt && isFresh(grant) && !grant.inDoubt)) return stored;

    // A login or a logout in the meantime wins over this refresh.
    const replace = (next: Stored): Promise<Stored> =>
      vault.update((present) => (grantIn(present)?.receivedAt === grant.receivedAt ? next : undefined));
    const finish = async (next: Stored): Promise<Stored> => {
      const result = await replace(next);
      if (vault.shared) tellTabs(context, grant.user.sub);
      return result;
    };

    const token = grant.refresh_token;
    if (!token) return isAlive(grant) ? grant : finish('ended');

    const provider = await context.provider();
    // If the page goes away before the answer, the next one knows not to trust the record.
    const doubted = { ...grant, inDoubt: true };
    const marked = await replace(doubted);
    if (marked !== doubted) return marked;

    const sentAt = now();
    let body, next;
    try {
      body = await prover.atTokenEndpoint(
        isBound(grant),
        (send) => exchangeRefreshToken(provider, settings.clientId, token, send),
        grant.skew,
      );
      const expected = { issuer: provider.issuer, clientId: settings.clientId, sub: grant.user.sub };
      const [answer, user] = checkTokenAnswer(body, expected, isBound(grant));
      next = toGrant(answer, user, sentAt, grant);
    } catch (error) {
      if (error instanceof AuthError && error.error === 'invalid_grant') return finish('ended');
      // Even a bad answer may have rotated the token, and then the old one is spent.
      if (isText(body?.refresh_token)) await replace({ ...doubted, refresh_token: body.refresh_token });
      throw error;
    }

    const result = await finish(next);
    if (result === 'empty') void discard(context, next).catch(ignore);
    return result;
  });
}
