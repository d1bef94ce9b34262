import type { AuthError } from '../../oidc/errors.js';
import type { FirstStagePorts, Stop } from '../../platform/ports.js';
import type { BegunCall, FirstAnswerState } from '../shared/engine.js';
import { logoutDetail, LogoutMarker, type Marker } from '../shared/logout-marker.js';
import { isBackend, requirementsOf, type Configuration } from '../shared/options.js';
import { cacheName, exchangeName, tabStateName } from '../shared/records.js';
import { freeze, LOADING, type View } from '../shared/snapshot.js';
import { readCache, type Cached, type TokenSet } from '../shared/startup-cache.js';
import type { LogoutOptions, SignedOutDetail, Snapshot } from '../shared/types.js';

/** Timers stand still while a machine sleeps, so an answer is checked against the clock this often. */
const RECHECK_SECONDS = 1;

/** What has happened around the answer. */
export interface AnswerContext {
  configuration: Configuration;
  /** Why the engine did not load. */
  error?: AuthError;
  begun?: BegunCall;
}

/**
 * Says who is signed in until the engine has loaded. It decides nothing about tokens: it repeats the result that an
 * engine has stored for these requirements, and withdraws it when its time passes or the requirements change.
 */
export class FirstAnswer {
  view: View = { snapshot: LOADING };
  readonly logoutMarker: LogoutMarker;
  readonly #ports: FirstStagePorts;
  readonly #name: string;
  readonly #onChange: () => void;
  readonly #requirements = new Set<string>();
  #cached?: Cached;
  /** The content of the key cookie when the cache was read. A logout removes the cookie. */
  #key?: string;
  #isNothingStored = false;
  #hasShownUser = false;
  #settledAt?: number;
  #lastLogout?: Marker;
  #lastEnd?: SignedOutDetail;
  #stopTimer?: Stop;

  constructor(ports: FirstStagePorts, name: string, onChange: () => void) {
    this.#ports = ports;
    this.#name = name;
    this.#onChange = onChange;
    this.logoutMarker = new LogoutMarker(ports, name);
    this.logoutMarker.watchers.add(this.#onMarker);
  }

  get accountUrl(): string | null {
    return (this.view.snapshot.user && this.#cached?.answer?.accountUrl) ?? null;
  }

  async read(): Promise<void> {
    const { cookies, siteStorage, tabStorage } = this.#ports;
    const name = this.#name;
    const key = (this.#key = cookies.get(name));
    this.#isNothingStored = !(key ?? siteStorage.get(cacheName(name)) ?? tabStorage.get(tabStateName(name)));
    const cached = await readCache(this.#ports, name, key);
    if (!this.#lastLogout) this.#cached = cached;
  }

  /** Signs every tab out, and stores the logout for an engine to send. Returns its ID. */
  beginLogout(options?: LogoutOptions): string {
    this.#ports.siteStorage.set(cacheName(this.#name));
    // Only a navigation ends a backend's session.
    const redirects = isBackend(this.#name);
    const marker = this.logoutMarker.begin('logout', options?.local ? 'tokens' : 'session', { redirects });
    this.#follow(marker, true);
    return marker.id;
  }

  /** Works the view out anew. */
  update({ configuration, error, begun }: AnswerContext): void {
    const { clock } = this.#ports;
    const requirements = requirementsOf(configuration);
    for (const text of requirements) {
      if (!this.#requirements.has(text)) this.#settledAt = undefined;
      this.#requirements.add(text);
    }
    const stored = this.#storedSnapshot(requirements);
    const hasNothingToAsk = [configuration, ...configuration.callers.values()].every(
      ({ options }) => !(options.mode ?? options.storage ?? options.backend),
    );
    const isSignedOut = error ?? this.#lastEnd ?? (this.#isNothingStored && hasNothingToAsk);
    const isRedirecting = begun?.method === 'login' && !(begun.popup && stored);
    const status = isRedirecting
      ? 'redirecting'
      : stored
        ? 'signed-in'
        : isSignedOut
          ? 'signed-out'
          : 'loading';

    const before = this.view.snapshot;
    const next = { ...LOADING, ...stored, status, error: error ?? null } as const;
    const isSame = status === before.status && next.user === before.user && next.error === before.error;
    if (next.tokens && !before.tokens)
      next.tokens.expires_in = Math.floor(next.tokens.expires_at - clock.now());
    this.view = { snapshot: isSame ? before : freeze(next), lastEnd: this.#lastEnd };
    if (status !== 'loading') this.#settledAt ??= clock.now();
    this.#hasShownUser ||= !!stored;
    this.#stopTimer?.();
    if (stored) this.#stopTimer = clock.after(RECHECK_SECONDS, this.#onChange);
  }

  /** Stops answering, and says what the page was told. It may have looked loaded since `settledAt` for another reason. */
  finish(settledAt: number): FirstAnswerState {
    const { answer, ...tokenSet } = this.#cached ?? {};
    this.#stopTimer?.();
    this.logoutMarker.watchers.delete(this.#onMarker);
    return {
      view: this.view,
      tokenSet: this.view.snapshot.user ? (tokenSet as TokenSet) : undefined,
      settledAt: Math.min(this.#settledAt ?? Infinity, settledAt),
      requirements: [...this.#requirements, ...Object.keys(answer?.until ?? {})],
      lastLogout: this.#lastLogout,
    };
  }

  /** The stored result, while its time has not passed for any of the requirements and no logout has begun. */
  #storedSnapshot(requirements: string[]): Snapshot | undefined {
    const { clock, cookies } = this.#ports;
    const { answer, receivedAt = 0 } = this.#cached ?? {};
    if (!answer) return undefined;
    const marker = this.logoutMarker.read();
    if (marker) return void this.#follow(marker);
    const now = clock.now();
    // A time before the token's arrival means that the clock was set back.
    const isInTime = now >= receivedAt && requirements.every((text) => now < (answer.until[text] ?? 0));
    return isInTime && cookies.get(this.#name) === this.#key ? answer.snapshot : undefined;
  }

  readonly #onMarker = (marker: Marker): void => {
    this.#follow(marker);
    this.#onChange();
  };

  #follow(marker: Marker, isOwn?: boolean): void {
    this.#cached = undefined;
    this.#lastLogout = marker;
    this.#ports.tabStorage.set(exchangeName(this.#name));
    if (isOwn || this.#hasShownUser) this.#lastEnd ??= logoutDetail(marker.reason, isOwn);
  }
}
