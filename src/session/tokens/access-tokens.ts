import type { JsonObject } from '../../oidc/bytes.js';
import { AuthError } from '../../oidc/errors.js';
import type { ResponseHead } from '../../oidc/http.js';
import { requireEndpoint } from '../../oidc/metadata.js';
import { validateUserInfoResponse, refusesLightweight } from '../../oidc/userinfo.js';
import { isAlive, isBound, isFresh, isRefreshable, secondsLeft, type TokenSet } from '../core/token-set.js';
import { noop } from '../../platform/ports.js';
import type { GetTokenOptions } from '../core/types.js';
import type { IdleTimeout } from '../features/idle/idle-timeout.js';
import type { Deps } from '../deps.js';
import type { DPoPHandle } from '../features/dpop/dpop-handle.js';
import type { RefreshScheduler } from './refresh-scheduler.js';
import type { MetadataService } from '../core/metadata-service.js';
import type { TabSync } from './tab-sync.js';
import { credentials, type Target } from './userinfo.js';
import { unlessAborted, withTimeout } from '../../platform/timers.js';

/** How long a call waits for a refresh before it returns a token that is about to expire. */
const REFRESH_TIMEOUT_SECONDS = 1;

/** Sends the request with these headers added. It may be called more than once. */
export type SendWith<Result extends ResponseHead> = (headers: Record<string, string>) => Promise<Result>;

const sessionOver = (): AuthError =>
  new AuthError('session_expired', 'The session that this call began in is over. Call login().');

type AccessTokensDeps = Deps<'settings' | 'store' | 'network' | 'clock' | 'page'> & {
  metadata: MetadataService;
  dpopHandle: DPoPHandle;
  tabSync: TabSync;
  refreshScheduler: RefreshScheduler;
  idle: IdleTimeout;
};

/** Returns access tokens and attaches them to requests. A call fails if the session in which it began has ended. */
export class AccessTokens {
  readonly #deps: AccessTokensDeps;

  constructor(deps: AccessTokensDeps) {
    this.#deps = deps;
  }

  /** The present token set, unless a logout has begun in any tab or the idle timeout has passed. */
  currentTokenSet(): TokenSet | undefined {
    const { store, idle } = this.#deps;
    idle.enforce();
    return store.state.tokenSet;
  }

  async getToken(options: GetTokenOptions = {}): Promise<string> {
    const { store, tabSync, clock } = this.#deps;
    const signal = store.sessionSignal;
    const tokenSet = this.currentTokenSet();
    const isPlain = !options.force && !options.minValidity && !tabSync.catchingUp;
    if (tokenSet && isPlain && isFresh(tokenSet, clock.now())) return tokenSet.access_token;
    const { access_token } = await this.#validTokenSet(signal, options);
    this.#requireSession(signal);
    return access_token;
  }

  mayHaveToken(url: string): boolean {
    return this.#deps.settings().apiOrigins.includes(new URL(url).origin);
  }

  async fetch(input: RequestInfo | URL, init: RequestInit = {}): Promise<Response> {
    const { network, page } = this.#deps;
    const isUrl = typeof input === 'string' || input instanceof URL;
    const url = new URL(isUrl ? input : input.url, page.base()).href;
    if (!this.mayHaveToken(url)) {
      throw new AuthError(
        'origin_not_allowed',
        `Add ${new URL(url).origin} to api-origins if it may have the token.`,
      );
    }
    // A body that is not a string may be readable only once, or change meanwhile, so a `Request` keeps it for the retry.
    const request =
      isUrl && typeof (init.body ?? '') === 'string' ? undefined : new Request(isUrl ? url : input, init);
    const { method = 'GET', signal } = request ?? init;
    const ownHeaders = new Headers(request?.headers ?? init.headers);
    const target = typeof input === 'string' && new URL(input, page.url()).href === url ? input : url;

    return this.authorize({ url, method: method.toUpperCase(), signal }, (added) => {
      const copy = request?.clone();
      const headers = copy?.headers ?? new Headers(ownHeaders);
      for (const [name, value] of Object.entries(added)) headers.set(name, value);
      return copy ? network.fetch(copy, { headers }) : network.fetch(target, { ...init, headers });
    });
  }

  async loadUserInfo(): Promise<JsonObject> {
    const { store, settings, metadata, network } = this.#deps;
    const signal = store.sessionSignal;
    const { user } = await this.#validTokenSet(signal, {});
    const provider = await metadata.provider();
    const url = requireEndpoint(provider, 'userinfo_endpoint');
    const reply = await this.authorize(
      { url, method: 'GET', isUserInfo: true },
      (headers) => network.send({ url, headers }),
      signal,
    );
    if (signal.aborted) throw sessionOver();
    return validateUserInfoResponse(url, reply, {
      ...provider,
      clientId: settings().clientId,
      sub: user.sub,
    });
  }

  /** Sends a request with the token. After a 401 it renews, unless another call has, and tries once more. */
  async authorize<Result extends ResponseHead>(
    target: Target,
    send: SendWith<Result>,
    session = this.#deps.store.sessionSignal,
  ): Promise<Result> {
    const { store, dpopHandle } = this.#deps;
    const sendAs = async (tokenSet: TokenSet, mayRepeat = true): Promise<Result> => {
      const headers = await credentials(dpopHandle, tokenSet, target);
      this.#requireSession(session);
      const answer = await send(headers);
      const hasNonce = isBound(tokenSet) && dpopHandle.takeNonce(target.url, answer);
      return hasNonce && answer.status === 401 && mayRepeat && !session.aborted
        ? sendAs(tokenSet, false)
        : answer;
    };
    const validTokenSet = (force?: boolean): Promise<TokenSet> => {
      target.signal?.throwIfAborted();
      const waiting = this.#validTokenSet(session, { force });
      return target.signal ? unlessAborted(target.signal, waiting) : waiting;
    };

    const first = await validTokenSet();
    const answer = await sendAs(first);
    if (answer.status !== 401 || session.aborted || refusesLightweight(answer)) return answer;
    return sendAs(await validTokenSet(first.access_token === store.state.tokenSet?.access_token));
  }

  /** Throws once the session of `signal` is over. Until then it returns the present token set. */
  #requireSession(signal: AbortSignal): TokenSet {
    const tokenSet = this.currentTokenSet();
    if (!tokenSet || signal.aborted) throw sessionOver();
    return tokenSet;
  }

  /** A token set whose token is good to use, after a refresh if it needs one. */
  async #validTokenSet(signal: AbortSignal, { force, minValidity = 0 }: GetTokenOptions): Promise<TokenSet> {
    const { store, tabSync, refreshScheduler, clock } = this.#deps;
    await store.ready;
    await tabSync.catchingUp;
    const before = this.currentTokenSet();
    if (!before) throw new AuthError('not_signed_in', 'Wait for the token event, or call login().');
    if (signal.aborted) throw sessionOver();

    const left = secondsLeft(before, clock.now());
    if (!isRefreshable(before) && isAlive(before, clock.now()) && left < minValidity) {
      const hint = `The token has ${Math.floor(left)} s left, and the provider gave no refresh token. Call login(), or add offline_access to scope.`;
      throw new AuthError('session_expired', hint);
    }
    const renew = (tokenSet: TokenSet): Promise<void> =>
      unlessAborted(signal, refreshScheduler.run(tokenSet, { insist: !!force }), sessionOver);
    const isDemanded = force || (minValidity > 0 && left < minValidity);
    if (isDemanded || !isFresh(before, clock.now())) {
      const renewed = renew(before);
      // A token with a few seconds left is better than none.
      if (!isDemanded && isAlive(before, clock.now()))
        await withTimeout(clock, REFRESH_TIMEOUT_SECONDS, renewed.catch(noop));
      if (isDemanded || !isAlive(before, clock.now())) await renewed;
    }
    const isSpent = (tokenSet: TokenSet): boolean => secondsLeft(tokenSet, clock.now()) <= 0;
    const arrived = this.#requireSession(signal);
    if (!isSpent(arrived)) return arrived;
    // If the machine slept during the refresh, the new token has expired but the session has not.
    await renew(arrived);
    const tokenSet = this.#requireSession(signal);
    if (isSpent(tokenSet))
      throw new AuthError('timeout', 'The new token had expired by the time that it arrived.');
    return tokenSet;
  }
}
