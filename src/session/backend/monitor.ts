import { AuthError, isOutage } from '../../oidc/errors.js';
import { jsonIn } from '../../oidc/http.js';
import type { Stop } from '../../platform/ports.js';
import { backoff, Timer } from '../../platform/timers.js';
import { logoutDetail, type Marker } from '../shared/logout-marker.js';
import type { BackendContext } from './context.js';
import type { Principal } from './contracts.js';
import type { BackendState } from './state.js';

/** Another site cannot send this header without a preflight, so a backend that demands it is safe from forged requests. */
export const CSRF_HEADER = { 'X-CSRF': '1' };

const LONGEST_BACKOFF_SECONDS = 30;
/** A `Date` header is in whole seconds, and takes a moment to arrive. */
const LEAST_SKEW_SECONDS = 2;

const EXPIRED = { reason: 'expired', hint: 'The backend no longer has a session for this browser.' } as const;
const REPLACED = { reason: 'other-tab', hint: 'Another user signed in, in another tab.' } as const;

/** Who the backend says is signed in, `null` for nobody, or why it has not said. */
export type SessionResponse = Principal | null | AuthError;

/** Asks the backend who is signed in, and makes the state follow its answers and the other tabs' logouts. */
export class BackendMonitor {
  readonly #context: BackendContext;
  readonly #timer: Timer;
  readonly #post: (message: unknown) => void;
  #current?: Promise<SessionResponse>;
  #next?: Promise<SessionResponse>;
  #failures = 0;
  /** The ID of the logout that had begun when the backend's last response was asked for. It says nothing about a later one. */
  lastAskedDuring?: string;

  constructor(context: BackendContext) {
    this.#context = context;
    this.#timer = new Timer(context.clock);
    this.#post = context.openChannel(context.name, () => void this.check());
    context.logoutMarker.watchers.add((marker) => this.#follow(marker));
  }

  /** The last check that has been asked for, until it is over. It never rejects. */
  get checking(): Promise<SessionResponse> | undefined {
    return this.#next ?? this.#current;
  }

  /** Whether the last check got no usable answer. */
  get isInOutage(): boolean {
    return this.#failures > 0;
  }

  /** Whether a tab is on its way to the logout endpoint. */
  get isSigningOut(): boolean {
    return !!this.#context.logoutMarker.during('redirecting');
  }

  /** Tells the other tabs to ask again. */
  announceLogin(): void {
    this.#post('login');
  }

  listen(): Stop[] {
    const context = this.#context;
    return [
      context.page.on(
        'focus',
        () => void ((context.settings.recheck !== 'never' || this.isInOutage) && this.check()),
      ),
      context.page.on('online', () => void (this.isInOutage && this.check())),
    ];
  }

  schedule(): void {
    const { configuration, settings, clock } = this.#context;
    const { recheck } = settings;
    const routine = typeof recheck === 'number' && recheck > 0 ? Math.max(1, recheck) : Infinity;
    const retry = this.isInOutage ? backoff(this.#failures, LONGEST_BACKOFF_SECONDS) : Infinity;
    const time = Math.min(
      clock.now() + Math.min(routine, retry),
      this.#context.logoutMarker.during('redirecting')?.leavingUntil ?? Infinity,
    );
    this.#timer.set(configuration.callers.size ? time : Infinity, () => void this.check());
  }

  /** Asks, and shows the answer. One request at a time, and each caller gets one that began after its call. */
  check(): Promise<SessionResponse> {
    this.#next ??= Promise.resolve(this.#current).then(() => {
      this.#next = undefined;
      this.#current = this.ask().then((response) => {
        this.#current = undefined;
        if (this.#context.state.current.phase !== 'loading') this.show(response);
        return response;
      });
      return this.#current;
    });
    return this.#next;
  }

  async ask(): Promise<SessionResponse> {
    const { network, contract, clock, log, logoutMarker } = this.#context;
    const { sessionUrl: url, advice } = contract;
    const headers = { Accept: 'application/json', ...CSRF_HEADER };
    const logoutId = logoutMarker.read()?.id;
    try {
      const response = await network.send({ url, headers, credentials: 'same-origin', cache: 'no-store' });
      this.lastAskedDuring = logoutId;
      const { status } = response;
      log.write('request', `${url} answered ${status}`);
      const skew = Date.parse(response.headers.get('Date') ?? '') / 1000 - clock.now();
      this.#context.state.skew = Math.abs(skew) > LEAST_SKEW_SECONDS ? skew : 0;
      if (status === 401) return null;
      if (status >= 500)
        return new AuthError('server_error', `${url} answered ${status}. Check that the backend runs.`);
      const body = status === 200 && jsonIn(response);
      const hint = `${url} answered ${status}, and named no user in JSON of at most 1 MiB. ${advice}`;
      return (body && contract.principalIn(body)) || new AuthError('invalid_response', hint);
    } catch (error) {
      const { code, cause } = error as AuthError;
      return new AuthError(code, `No answer from ${url}, or a redirect where 200 or 401 belongs.`, { cause });
    }
  }

  /** Only a 401 signs the user out. */
  show(response: SessionResponse, failure?: AuthError): void {
    const { logoutMarker, state } = this.#context;
    const { principal: known, error } = state.current;
    this.#failures = response instanceof AuthError ? this.#failures + 1 : 0;
    const marker = logoutMarker.read();
    // The backend names the user until the tab that is signing out has reached it.
    const isLeaving = !!response && this.isSigningOut;
    if (!isLeaving && !(response instanceof AuthError)) this.endLogout(this.lastAskedDuring);

    const cleared = { error: failure ?? (isOutage(error) ? null : error) };
    if (response instanceof AuthError) state.fail(response);
    else if (isLeaving) this.#follow(marker as Marker, cleared);
    else if (!response) state.set({ ...cleared, principal: undefined, ...(known && { lastEnd: EXPIRED }) });
    else if (JSON.stringify(response) === JSON.stringify(known)) state.set(cleared);
    else {
      if (known && known.user.sub !== response.user.sub)
        state.set({ principal: undefined, lastEnd: REPLACED });
      state.set({ principal: response, error: failure ?? null, lastEnd: undefined });
    }
    this.schedule();
  }

  /** Follows a logout that another tab has begun, without waiting for its message. */
  followLogout(): void {
    const marker = this.#context.state.current.principal && this.#context.logoutMarker.during('redirecting');
    if (marker) this.#follow(marker);
  }

  /** Removes the marker of a logout that has ended or has failed. Other tabs then ask again. A later logout's marker stays. */
  endLogout(id?: string): void {
    const { logoutMarker } = this.#context;
    const marker = logoutMarker.read();
    if (marker && marker.id === id) logoutMarker.write({ ...marker, erased: true, owed: undefined });
  }

  #follow(marker: Marker, changes?: Parameters<BackendState['set']>[0]): void {
    if (marker.erased) return void this.check();
    const { principal } = this.#context.state.current;
    this.#context.state.set({
      ...changes,
      principal: undefined,
      ...(principal && { lastEnd: logoutDetail('logout') }),
    });
    this.schedule();
  }
}
