import { withQuery } from '../protocol/url.js';
import { fetchApi, loadUserInfo, validGrant } from './api.js';
import { arrive, cameBack } from './arrival.js';
import type { Context } from './context.js';
import { ignore, listen, outsideZone, type Stop } from './events.js';
import { login } from './login.js';
import { logout } from './logout.js';
import { readNotes } from './notes.js';
import { Renewal } from './renewal.js';
import { mergeOptions, parseSettings } from './settings.js';
import { StateView } from './state-view.js';
import { followTabs, look } from './tabs.js';
import type {
  GetTokenOptions,
  LoginOptions,
  LogoutOptions,
  ManagedSession,
  SessionOptions,
} from './types.js';

/** Puts the public members on the steps in this folder, and runs them for as long as someone is watching. */
export class BrowserSession extends StateView implements ManagedSession {
  readonly #context: Context;
  readonly #renewal: Renewal;
  /** Whether `mode` may still send the person to Keycloak during this page's life. */
  #mayLeave = false;
  #watchers = 0;
  #stops: Stop[] = [];

  constructor(context: Context) {
    super(context.state);
    this.#context = context;
    this.#renewal = new Renewal(context);
    for (const type of ['token', 'status-change'])
      this.addEventListener(type, () => this.#renewal.schedule());
    // Its first event comes after an await, when the caller has added its listeners.
    void this.#load();
  }

  get accountUrl(): string | null {
    const { issuer, clientId } = this.#context.settings;
    return issuer.includes('/realms/')
      ? withQuery(`${issuer}/account`, { referrer: clientId, referrer_uri: location.href })
      : null;
  }

  login(options: LoginOptions = {}): Promise<void> {
    return login(this.#context, options);
  }

  register(options?: LoginOptions): Promise<void> {
    return this.login({ ...options, prompt: 'create' });
  }

  logout(options: LogoutOptions = {}): Promise<void> {
    return logout(this.#context, options);
  }

  async getToken(options?: GetTokenOptions): Promise<string> {
    return (await validGrant(this.#context, this.#renewal, options)).access_token;
  }

  async fetch(input: RequestInfo | URL, init?: RequestInit): Promise<Response> {
    return fetchApi(this.#context, this.#renewal, new Request(input, init));
  }

  loadUserInfo(): Promise<Record<string, unknown>> {
    return loadUserInfo(this.#context, this.#renewal);
  }

  configure(options: SessionOptions): void {
    const context = this.#context;
    const merged = mergeOptions(context.options, options);
    context.settings = parseSettings(merged);
    context.options = merged;
    this.#renewal.schedule();
    this.#applyMode();
  }

  retain(): Stop {
    const context = this.#context;
    if (!this.#watchers++) {
      const catchUp = (): void => {
        if (this.status !== 'loading') void look(context).then(() => this.#renewal.schedule());
      };
      this.#stops = outsideZone(() => [
        this.#renewal.start(),
        followTabs(context),
        // A page that slept has missed messages, and its timer is late.
        listen(document, 'visibilitychange resume', () => document.hidden || catchUp()),
        listen(window, 'pageshow', (event) => {
          if (!(event as PageTransitionEvent).persisted) return;
          if (this.status === 'redirecting') cameBack(context);
          context.state.settle();
          catchUp();
        }),
      ]);
      catchUp();
    }
    return () => {
      if (!--this.#watchers) for (const stop of this.#stops) stop();
    };
  }

  async #load(): Promise<void> {
    this.#mayLeave = await arrive(this.#context);
    this.#applyMode();
    if (this.status === 'loading') this.#context.state.settle();
  }

  #applyMode(): void {
    const context = this.#context;
    const { name, settings, state } = context;
    if (!this.#mayLeave || settings.mode === 'manual' || state.grant || state.signedOut) return;
    if (settings.mode === 'check-sso' && (readNotes(name).asked || !navigator.onLine)) return;
    this.#mayLeave = false;
    login(context, {}, settings.mode === 'login-required' || 'check').catch(ignore);
  }
}
