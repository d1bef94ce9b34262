import { encodeBase64url, utf8 } from '../../oidc/bytes.js';
import type { AuthError } from '../../oidc/errors.js';
import type { FirstStagePorts, PopupWindow } from '../../platform/ports.js';
import { cacheName, readCache, type Cached } from '../shared/cache-format.js';
import { LOGOUT_HINTS, markerName, nextMarker, type Marker } from '../shared/marker.js';
import { fromRecord, mirrorName, readMirrored, toRecord } from '../shared/records.js';
import { freeze, LOADING } from '../shared/snapshot.js';
import type {
  LogoutOptions,
  SessionEvent,
  SessionOptions,
  SignedOutDetail,
  SignedOutReason,
  Snapshot,
} from '../shared/types.js';

/** A session until its engine has loaded. It decides nothing: it repeats what an engine has stored for it. */
export class FirstStage {
  snapshot = LOADING;
  /** The page's settings, as they were compared with the cache. */
  settingsText?: string;
  cached?: Cached;
  /** The content of the key cookie when the cache was read. A logout removes the cookie. */
  key?: string;
  answeredAt?: number;
  /** The last logout that any tab has begun or carried on with meanwhile. */
  logoutId?: string;
  /** How the session has ended, if it has. */
  lastEnd?: SignedOutDetail;
  /** Called with nothing after each change, and then with each of its events. */
  observer?: (event?: SessionEvent) => unknown;
  readonly #ports: FirstStagePorts;
  readonly #name: string;

  #post!: (marker: Marker) => void;
  #until = 0;

  constructor(ports: FirstStagePorts, name: string) {
    this.#ports = ports;
    this.#name = name;
  }

  /** The cached access token, while it is fresh and no logout has begun. */
  get token(): string | undefined {
    return this.#isValid() ? this.snapshot.tokens?.access_token : undefined;
  }

  /** Follows logouts in other tabs. */
  listen(): void {
    this.#post = this.#ports.openChannel(markerName(this.#name), (message) => {
      const { id, reason } = message as Marker;
      this.logoutId = id;
      if (this.snapshot.user) this.#end(reason === 'idle' ? reason : 'other-tab');
    });
  }

  /** Says who is signed in, in two cases: the cache fits the settings, or nothing is stored and nothing has to be asked. */
  async answer(callers: SessionOptions[]): Promise<void> {
    const ports = this.#ports;
    const name = this.#name;
    const text = (this.settingsText = JSON.stringify(callers));
    const key = (this.key = ports.cookies.get(name));
    if (key) this.cached = await readCache(ports, name, key);
    const { answer, expiresAt = 0 } = this.cached ?? {};
    this.#until = answer?.until[text] ?? 0;
    if (this.snapshot !== LOADING) return;

    const detail = answer?.snapshot.tokens;
    if (detail && this.#isValid()) {
      detail.expires_in = Math.round(expiresAt - ports.now());
      this.#set(answer.snapshot, { type: 'token', detail });
    } else if (
      !(key ?? ports.siteStorage.get(cacheName(name)) ?? ports.tabStorage.get(`notes ${name}`)) &&
      callers.every(({ mode, storage, config }) => !(mode ?? storage ?? config))
    ) {
      this.#set({ status: 'signed-out' });
    }
  }

  /** Does the part of a login that must follow the click at once. */
  beginLogin(flow: SessionOptions['flow']): PopupWindow | null {
    const popup = (flow ? flow === 'popup' : this.#ports.isFramed()) ? this.#ports.openWindow() : null;
    if (!popup || !this.snapshot.user) this.#set({ status: 'redirecting' });
    return popup;
  }

  /** Signs every tab out, and stores the logout for an engine to send. Returns its ID. */
  beginLogout(options?: LogoutOptions): string {
    const { siteStorage, cookies, now } = this.#ports;
    // The ID need not be random, because it is never sent: the engine's logout has one of its own.
    const logout = { id: `${now()}`, reason: 'logout', since: now() } as const;
    const name = markerName(this.#name);
    const marker = nextMarker(
      fromRecord(readMirrored(this.#ports, name)),
      logout,
      options?.local ? 'tokens' : 'session',
    );
    siteStorage.set(cacheName(this.#name));
    siteStorage.set(name, toRecord(marker));
    cookies.set(mirrorName(name), encodeBase64url(utf8(toRecord(marker))));
    this.#post(marker);
    this.#end('logout');
    return (this.logoutId = marker.id);
  }

  /** The engine could not be loaded. */
  fail(error: AuthError): void {
    const status = this.snapshot.user ? 'signed-in' : 'signed-out';
    this.#set({ status, error }, { type: 'auth-error', detail: error });
  }

  #isValid(): boolean {
    const now = this.#ports.now();
    // A time before the token's arrival means that the clock was set back.
    const isFresh = now < this.#until && now >= (this.cached?.receivedAt ?? 0);
    return (
      isFresh &&
      this.#ports.cookies.get(this.#name) === this.key &&
      !this.#ports.siteStorage.get(markerName(this.#name))
    );
  }

  #end(reason: SignedOutReason): void {
    const detail = { reason, hint: LOGOUT_HINTS[reason === 'idle' ? reason : 'logout'] };
    const { user } = this.snapshot;
    if (user) this.lastEnd = detail;
    this.#set({ ...LOADING, status: 'signed-out' }, user && { type: 'signed-out', detail });
  }

  #set(changes: Partial<Snapshot>, event?: SessionEvent | null): void {
    const before = this.snapshot.status;
    const snapshot = (this.snapshot = freeze({ ...this.snapshot, ...changes }));
    const { status } = snapshot;
    this.answeredAt ??= this.#ports.now();
    this.observer?.();
    if (status !== before) this.observer?.({ type: 'status-change', detail: { status } });
    // A listener may have signed out.
    if (event && (event.type !== 'token' || this.snapshot.tokens)) this.observer?.(event);
  }
}
