import type { JsonObject } from '../../oidc/bytes.js';
import { AuthError } from '../../oidc/errors.js';
import type { Head } from '../../oidc/http.js';
import { requireEndpoint } from '../../oidc/metadata.js';
import { checkUserInfo, refusesLightweight } from '../../oidc/userinfo.js';
import { isAlive, isBound, isFresh, isRenewable, secondsLeft, type Grant } from '../core/token-set.js';
import { ignore } from '../../platform/ports.js';
import type { GetTokenOptions } from '../core/types.js';
import type { Idle } from '../features/idle/idle-timeout.js';
import type { Uses } from '../deps.js';
import type { Prover } from '../features/dpop/dpop-handle.js';
import type { Renewal } from './refresh-scheduler.js';
import type { Server } from '../core/metadata-service.js';
import type { Tabs } from './tab-sync.js';
import { credentials, type Target } from './userinfo.js';
import { unlessAborted, within } from '../../platform/timers.js';

/** How long a token that is nearly dead is held back in the hope of a new one. */
const RENEWAL_PATIENCE_SECONDS = 1;

/** Sends the request with these headers added. It may be called more than once. */
export type SendWith<Answer extends Head> = (headers: Record<string, string>) => Promise<Answer>;

const sessionOver = (): AuthError =>
  new AuthError('session_expired', 'The session that this call began in is over. Call login().');

type ApiUses = Uses<'settings' | 'owner' | 'network' | 'clock' | 'page'> & {
  server: Server;
  prover: Prover;
  tabs: Tabs;
  renewal: Renewal;
  idle: Idle;
};

/** Hands out the access token, and sends it. A call belongs to the session that it began in. */
export class Api {
  readonly #uses: ApiUses;

  constructor(uses: ApiUses) {
    this.#uses = uses;
  }

  /** The present grant, unless a logout has begun in any tab or the idle timeout has passed. */
  currentGrant(): Grant | undefined {
    const { owner, idle } = this.#uses;
    idle.enforce();
    return owner.state.grant;
  }

  async getToken(options: GetTokenOptions = {}): Promise<string> {
    const { owner, tabs, clock } = this.#uses;
    const signal = owner.sessionSignal;
    const grant = this.currentGrant();
    const isPlain = !options.force && !options.minValidity && !tabs.catchingUp;
    if (grant && isPlain && isFresh(grant, clock.now())) return grant.access_token;
    const { access_token } = await this.#validGrant(signal, options);
    this.#requireSession(signal);
    return access_token;
  }

  mayHaveToken(url: string): boolean {
    return this.#uses.settings().apiOrigins.includes(new URL(url).origin);
  }

  async fetch(input: RequestInfo | URL, init: RequestInit = {}): Promise<Response> {
    const { network, page } = this.#uses;
    const isAddress = typeof input === 'string' || input instanceof URL;
    const url = new URL(isAddress ? input : input.url, page.base()).href;
    if (!this.mayHaveToken(url)) {
      throw new AuthError(
        'origin_not_allowed',
        `Add ${new URL(url).origin} to api-origins if it may have the token.`,
      );
    }
    // Any body but a text can be read only once or may be changed meanwhile, so a request keeps it for the retry.
    const request =
      isAddress && typeof (init.body ?? '') === 'string'
        ? undefined
        : new Request(isAddress ? url : input, init);
    const { method = 'GET', signal } = request ?? init;
    const ownHeaders = new Headers(request?.headers ?? init.headers);
    const address = typeof input === 'string' && new URL(input, page.address()).href === url ? input : url;

    return this.authorize({ url, method: method.toUpperCase(), signal }, (added) => {
      const copy = request?.clone();
      const headers = copy?.headers ?? new Headers(ownHeaders);
      for (const [name, value] of Object.entries(added)) headers.set(name, value);
      return copy ? network.fetch(copy, { headers }) : network.fetch(address, { ...init, headers });
    });
  }

  async loadUserInfo(): Promise<JsonObject> {
    const { owner, settings, server, network } = this.#uses;
    const signal = owner.sessionSignal;
    const { user } = await this.#validGrant(signal, {});
    const provider = await server.provider();
    const url = requireEndpoint(provider, 'userinfo_endpoint');
    const reply = await this.authorize(
      { url, method: 'GET', isUserInfo: true },
      (headers) => network.send({ url, headers }),
      signal,
    );
    if (signal.aborted) throw sessionOver();
    return checkUserInfo(url, reply, { ...provider, clientId: settings().clientId, sub: user.sub });
  }

  /** Sends a request with the token. After a 401 it renews, unless another call has, and tries once more. */
  async authorize<Answer extends Head>(
    target: Target,
    send: SendWith<Answer>,
    session = this.#uses.owner.sessionSignal,
  ): Promise<Answer> {
    const { owner, prover } = this.#uses;
    const sendAs = async (grant: Grant, mayRepeat = true): Promise<Answer> => {
      const headers = await credentials(prover, grant, target);
      this.#requireSession(session);
      const answer = await send(headers);
      const hasNonce = isBound(grant) && prover.takeNonce(target.url, answer);
      return hasNonce && answer.status === 401 && mayRepeat && !session.aborted
        ? sendAs(grant, false)
        : answer;
    };
    const validGrant = (force?: boolean): Promise<Grant> => {
      target.signal?.throwIfAborted();
      const waiting = this.#validGrant(session, { force });
      return target.signal ? unlessAborted(target.signal, waiting) : waiting;
    };

    const first = await validGrant();
    const answer = await sendAs(first);
    if (answer.status !== 401 || session.aborted || refusesLightweight(answer)) return answer;
    return sendAs(await validGrant(first.access_token === owner.state.grant?.access_token));
  }

  /** Throws once the session of `signal` is over. Until then it returns the present grant. */
  #requireSession(signal: AbortSignal): Grant {
    const grant = this.currentGrant();
    if (!grant || signal.aborted) throw sessionOver();
    return grant;
  }

  /** A grant whose token is good to use, after a renewal if it needs one. */
  async #validGrant(signal: AbortSignal, { force, minValidity = 0 }: GetTokenOptions): Promise<Grant> {
    const { owner, tabs, renewal, clock } = this.#uses;
    await owner.ready;
    await tabs.catchingUp;
    const before = this.currentGrant();
    if (!before) throw new AuthError('not_signed_in', 'Wait for the token event, or call login().');
    if (signal.aborted) throw sessionOver();

    const left = secondsLeft(before, clock.now());
    if (!isRenewable(before) && isAlive(before, clock.now()) && left < minValidity) {
      const hint = `The token has ${Math.floor(left)} s left, and the provider gave no refresh token. Call login(), or add offline_access to scope.`;
      throw new AuthError('session_expired', hint);
    }
    const renew = (grant: Grant): Promise<void> =>
      unlessAborted(signal, renewal.run(grant, { insist: !!force }), sessionOver);
    const isDemanded = force || (minValidity > 0 && left < minValidity);
    if (isDemanded || !isFresh(before, clock.now())) {
      const renewed = renew(before);
      // A token with a few seconds left is better than none.
      if (!isDemanded && isAlive(before, clock.now()))
        await within(clock, RENEWAL_PATIENCE_SECONDS, renewed.catch(ignore));
      if (isDemanded || !isAlive(before, clock.now())) await renewed;
    }
    const isSpent = (grant: Grant): boolean => secondsLeft(grant, clock.now()) <= 0;
    const arrived = this.#requireSession(signal);
    if (!isSpent(arrived)) return arrived;
    // If the machine slept while the answer was on its way, the new token is dead and the session is not.
    await renew(arrived);
    const grant = this.#requireSession(signal);
    if (isSpent(grant))
      throw new AuthError('timeout', 'The new token had expired by the time that it arrived.');
    return grant;
  }
}
