import type { AuthError } from '../../oidc/errors.js';
import type { FirstStagePorts, Stop } from '../../platform/ports.js';
import { ArrivalRecheck } from '../shared/arrival-recheck.js';
import type { BegunCall, EngineModule, Handover, InitialUrl } from '../shared/engine.js';
import { logoutDetail, LogoutMarker, type Marker } from '../shared/logout-marker.js';
import { isBackend, requirementsOf, usesPopup, type Configuration } from '../shared/options.js';
import { cacheName, exchangeName, tabStateName } from '../shared/records.js';
import { parseOption } from '../shared/settings.js';
import { expiresIn, freeze, identityOf, LOADING, type View } from '../shared/snapshot.js';
import { readCache, type Cached } from '../shared/startup-cache.js';
import type { TokenSet } from '../shared/token-sets.js';
import type { LoginOptions, LogoutOptions, SignedOutDetail, Snapshot } from '../shared/types.js';
import type { Loader } from './loader.js';
import type { Registry } from './registry.js';

/** Timers stand still while a machine sleeps, so an answer is checked against the clock this often. */
const RECHECK_SECONDS = 1;

/**
 * Stands in for the engine until that has loaded. It decides nothing about tokens: it repeats the result that an
 * engine has stored for these requirements, and withdraws it when its time passes or the requirements change.
 */
export class FirstAnswer {
  view: View = { snapshot: LOADING };
  /** Resolves when the answer has been given, or has been found impossible. */
  readonly ready: Promise<void>;
  isReady = false;
  readonly #logoutMarker: LogoutMarker;
  readonly #recheck: ArrivalRecheck;
  readonly #ports: FirstStagePorts;
  readonly #initialUrl: InitialUrl;
  readonly #name: string;
  readonly #onChange: () => void;
  readonly #requirements = new Set<string>();
  #configuration?: Configuration;
  #begun?: BegunCall;
  #cached?: Cached;
  /** The content of the key cookie when the cache was read. A logout removes the cookie. */
  #key?: string;
  #isNothingStored = false;
  /** Keycloak has refused the stored token, or has to be asked in a way that takes the engine. */
  #isLeftToEngine = false;
  #shownSub?: string;
  #settledAt?: number;
  #lastLogout?: Marker;
  #lastEnd?: SignedOutDetail;
  #stopTimer?: Stop;

  constructor(registry: Registry, name: string, onChange: () => void) {
    const { ports, initialUrl } = registry;
    this.#ports = ports;
    this.#initialUrl = initialUrl;
    this.#name = name;
    this.#onChange = onChange;
    this.#recheck = new ArrivalRecheck(ports, name);
    this.#logoutMarker = new LogoutMarker(ports, name);
    this.#logoutMarker.watchers.add(this.#onMarker);
    // Only the engine can judge a callback. Any other answer waits for a later task, when every caller has given
    // its options and the app's listeners are in place.
    const reading = initialUrl.url ? Promise.resolve() : ports.clock.nextTask().then(() => this.#read());
    const engineModule = registry.engineModuleFor(name);
    this.ready = reading
      .then(() => this.#recheckOnArrival(engineModule))
      .then(() => {
        this.isReady = true;
        onChange();
        engineModule.start();
      });
  }

  get accountUrl(): string | null {
    return (this.view.snapshot.user && this.#cached?.answer?.accountUrl) ?? null;
  }

  /** Opens the popup, which cannot wait for the engine. Returns false during a logout, which no login may overtake. */
  beginLogin(options: LoginOptions): boolean {
    if (this.#begun?.method === 'logout') return false;
    const { page, navigation } = this.#ports;
    const popup = usesPopup(options.flow, page.isFramed()) ? navigation.openWindow() : null;
    this.#begin({ method: 'login', options, popup });
    return true;
  }

  /** Signs every tab out, and stores the logout for an engine to send. */
  beginLogout(options?: LogoutOptions): void {
    this.#ports.siteStorage.set(cacheName(this.#name));
    // Only a navigation ends a backend's session.
    const redirects = isBackend(this.#name);
    const marker = this.#logoutMarker.begin('logout', options?.local ? 'tokens' : 'session', { redirects });
    this.#follow(marker, true);
    this.#begin({ method: 'logout', options, id: marker.id });
  }

  cancelBegun(): void {
    this.#begun?.popup?.close();
    this.#begun = undefined;
  }

  /** Works the view out anew. `error` says why the engine did not load. */
  update(configuration: Configuration, error?: AuthError): void {
    const begun = this.#begun;
    this.#configuration = configuration;
    if (!this.isReady && !begun) return;
    const { clock, page } = this.#ports;
    const requirements = requirementsOf(configuration);
    for (const text of requirements) {
      if (!this.#requirements.has(text)) this.#settledAt = undefined;
      this.#requirements.add(text);
    }
    const stored = this.isReady && !this.#isLeftToEngine ? this.#storedSnapshot(requirements) : undefined;
    const hasNothingToAsk =
      !isBackend(this.#name) &&
      [configuration, ...configuration.callers.values()].every(
        ({ options }) =>
          parseOption('mode', options, page) === 'manual' &&
          parseOption('storage', options, page) === 'session',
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
    const identity = stored?.user ? identityOf(stored.user, stored.activeOrganization?.alias) : null;
    const next = { ...LOADING, ...stored, identity, status, error: error ?? null } as const;
    const isSame = status === before.status && next.user === before.user && next.error === before.error;
    if (next.tokens && !before.tokens)
      next.tokens.expires_in = expiresIn(next.tokens.expires_at, clock.now());
    this.view = { snapshot: isSame ? before : freeze(next), lastEnd: this.#lastEnd };
    if (status !== 'loading') this.#settledAt ??= clock.now();
    this.#shownSub ??= stored?.user?.sub;
    this.#stopTimer?.();
    if (stored) this.#stopTimer = clock.after(RECHECK_SECONDS, this.#onChange);
  }

  /** Stops answering, and gives an engine what it needs. The page may have looked loaded since `settledAt` for another reason. */
  handOver(configuration: Configuration, settledAt: number): Handover {
    const { answer, ...tokenSet } = this.#cached ?? {};
    this.#stopTimer?.();
    this.#logoutMarker.watchers.delete(this.#onMarker);
    return {
      name: this.#name,
      configuration,
      logoutMarker: this.#logoutMarker,
      arrivalRecheck: this.#recheck,
      initialUrl: this.#initialUrl,
      begun: this.#begun,
      firstAnswer: {
        view: this.view,
        tokenSet: this.view.snapshot.user ? (tokenSet as TokenSet) : undefined,
        shownSub: this.#shownSub,
        settledAt: Math.min(this.#settledAt ?? Infinity, settledAt),
        requirements: [...this.#requirements, ...Object.keys(answer?.until ?? {})],
        lastLogout: this.#lastLogout,
      },
    };
  }

  async #read(): Promise<void> {
    const { cookies, siteStorage, tabStorage } = this.#ports;
    const name = this.#name;
    const key = cookies.get(name);
    this.#key = key;
    this.#isNothingStored = !(key ?? siteStorage.get(cacheName(name)) ?? tabStorage.get(tabStateName(name)));
    const cached = await readCache(this.#ports, name, key);
    if (!this.#lastLogout) this.#cached = cached;
  }

  /** Holds the stored answer back if the user may have signed out in another app. Only the engine can act on a refusal. */
  async #recheckOnArrival(engineModule: Loader<EngineModule>): Promise<void> {
    const { network, page } = this.#ports;
    const [recheck, cached, configuration] = [this.#recheck, this.#cached, this.#configuration];
    if (!cached || !configuration) return;
    const { options } = configuration;
    const { answer, access_token: token, receivedAt } = cached;
    if (!recheck.isDue(receivedAt, parseOption('recheck', options, page))) return;
    if (!this.#storedSnapshot(requirementsOf(configuration))) return;

    const url = answer?.recheckUrl;
    if (!url) {
      await recheck.wait(engineModule.load());
      this.#isLeftToEngine = !!engineModule.value;
      return;
    }
    const credentials = parseOption('credentials', options, page) as RequestCredentials;
    const body = new URLSearchParams({ access_token: token });
    const sent = recheck.track(network.fetch(url, { method: 'POST', body, credentials, redirect: 'error' }));
    const request = { url, token, sent, isRefused: false };
    recheck.request = request;
    engineModule.start();
    await recheck.wait(
      sent.then(({ status }) => {
        if (status !== 401) return;
        request.isRefused = true;
        this.#isLeftToEngine = true;
        this.#onChange();
      }),
    );
  }

  #begin(call: BegunCall): void {
    this.cancelBegun();
    this.#begun = call;
    this.#onChange();
  }

  /** The stored result, while its time has not passed for any of the requirements and no logout has begun. */
  #storedSnapshot(requirements: string[]): Snapshot | undefined {
    const { clock, cookies } = this.#ports;
    const { answer, receivedAt = 0 } = this.#cached ?? {};
    if (!answer) return undefined;
    const marker = this.#logoutMarker.read();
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
    if (isOwn || this.#shownSub) this.#lastEnd ??= logoutDetail(marker.reason, isOwn);
  }
}
