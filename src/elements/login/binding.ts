import type { AuthError } from '../../oidc/errors.js';
import { clock } from '../../platform/browser/clock.js';
import { listen } from '../../platform/browser/page.js';
import type { Stop } from '../../platform/ports.js';
import { validOptions } from '../../session/engine/attach.js';
import { notifyChange } from '../../session/first-stage/changes.js';
import type { Handle } from '../../session/first-stage/handle.js';
import { openSession } from '../../session/open-session.js';
import { mergeOptions, namesSession } from '../../session/shared/options.js';
import { ownOptions, withLoaded } from '../../session/shared/settings.js';
import { LOADING } from '../../session/shared/snapshot.js';
import type { LoginOptions, Needs, SessionOptions, Snapshot, Verdict } from '../../session/shared/types.js';
import { reportLater } from '../report-later.js';
import { EventRelay } from './event-relay.js';
import { EVENTS, type FirstLink } from './first-link.js';

/** Elements that share a session still have login options of their own: one per identity provider, say. */
const NO_OWN_OPTIONS: LoginOptions = {
  flow: null,
  idpHint: null,
  loginHint: null,
  acrValues: null,
  maxAge: null,
  prompt: null,
};

interface Hooks {
  /** An `appearanceError` is in a setting that the session does not use. */
  readSettings(): { options: SessionOptions; appearanceError?: AuthError };
  /** Shows the idle warning that no listener cancelled. */
  warn(session: Handle): void;
}

/** Connects an element to the session that its settings name, and reports settings that are invalid. */
export class Binding {
  session?: Handle;
  /** Set when a setting has changed. */
  isStale = true;
  readonly #host: HTMLElement;
  readonly #link: FirstLink;
  readonly #hooks: Hooks;
  readonly #relay: EventRelay;
  #options: SessionOptions = {};
  /** An invalid setting. Unless it is about appearance, it stops every call but `logout()`. */
  #configError?: { error: AuthError; stopsCalls: boolean };
  /** The snapshot that shows that error once it is reported, and the session's snapshot that it was made from. */
  #reported?: { error: AuthError; base?: Snapshot; snapshot?: Snapshot };
  #stopReport?: Stop;
  #followed?: { session: Handle; stops: Stop[] };

  constructor(host: HTMLElement, link: FirstLink, hooks: Hooks) {
    this.#host = host;
    this.#link = link;
    this.#hooks = hooks;
    this.#relay = new EventRelay(host, () => {
      // A caller that waits for `ready` then finds an invalid setting in `error`.
      if (this.snapshot.status !== 'loading' && !this.#stopReport) link.resolveReady();
      if (this.#reported) notifyChange();
    });
    for (const { type, detail } of link.emitted.splice(0)) this.#relay.record(type, detail, link.session);
    this.session = link.session?.name ? link.session : undefined;
    link.stopListening();
  }

  get snapshot(): Snapshot {
    const base = this.session?.snapshot ?? LOADING;
    const reported = this.#reported;
    if (!reported) return base;
    if (reported.base !== base) {
      const status = this.session ? base.status : 'signed-out';
      Object.assign(reported, { base, snapshot: Object.freeze({ ...base, status, error: reported.error }) });
    }
    return reported.snapshot as Snapshot;
  }

  /** The session, provided that no setting has to be read or reported first. */
  get validSession(): Handle | undefined {
    return this.isStale || this.#configError ? undefined : this.session;
  }

  /** The session for the current settings. If one is invalid, it reports and throws that error. */
  require({ forLogout = false } = {}): Handle {
    if (this.isStale || !this.session) this.sync();
    const { error, stopsCalls } = this.#configError ?? {};
    if (!this.session || (stopsCalls && !forLogout)) throw this.#report(error as AuthError);
    return this.session;
  }

  /** The options of a login by this element. */
  loginOptions(options: LoginOptions = {}): LoginOptions {
    this.require();
    return mergeOptions(this.#ownOptions(), { ...options });
  }

  async guard(needs?: Needs): Promise<Verdict> {
    if (this.isStale) this.sync();
    if (!this.session) await this.#link.ready;
    try {
      return await this.require().guard(needs, this.#ownOptions());
    } catch {
      return 'signed-out';
    }
  }

  /** Reads the settings, and joins the session that they name. */
  sync(): void {
    const host = this.#host;
    const { options, appearanceError } = this.#hooks.readSettings();
    let session: Handle | undefined;
    const { error: sessionError } = validOptions(options, (valid) => (session = openSession(valid, host)));
    this.#options = options;
    this.isStale = false;
    const before = this.snapshot;
    if (session !== this.session) this.detach();
    this.session = session;

    const error = sessionError ?? appearanceError;
    this.#configError = error && { error, stopsCalls: !!sessionError };
    this.#cancelReport();
    const isNew = this.#reported?.error.hint !== error?.hint;
    if (!error || (session && isNew)) this.#reported = undefined;
    if (!host.isConnected) return session?.withdraw(host);

    if (error && isNew) this.#stopReport = reportLater(error, () => this.#report(error));
    if (session && !this.#followed) this.#follow(session);
    if (this.snapshot !== before) notifyChange();
  }

  detach(): void {
    this.#cancelReport();
    this.session?.withdraw(this.#host);
    for (const stop of this.#followed?.stops ?? []) stop();
    this.#followed = undefined;
    this.#relay.leave();
  }

  #ownOptions(): LoginOptions {
    const { mode: _, ...own } = ownOptions(withLoaded(this.session?.loadedOptions, this.#options));
    // A tag that only joins a session uses the login options that the app gave.
    return mergeOptions(namesSession(this.#options) ? NO_OWN_OPTIONS : {}, own);
  }

  #follow(session: Handle): void {
    const stopListening = listen(session, EVENTS, (event) => {
      this.#relay.forward(session, event as CustomEvent<object>);
      if (event.type === 'idle-warning')
        queueMicrotask(() => event.defaultPrevented || this.#hooks.warn(session));
    });
    const catchUp = (): void => {
      session.engine?.accessTokens.endSessionIfOver();
      this.#relay.catchUp(this.snapshot, session);
    };
    this.#followed = { session, stops: [stopListening] };
    // In a later task, when the app's listeners are in place.
    if (session.status !== 'loading' || this.#relay.hasAnswered)
      this.#followed.stops.push(clock.after(0, catchUp));
  }

  #cancelReport(): void {
    this.#stopReport?.();
    this.#stopReport = undefined;
  }

  #report(error: AuthError): AuthError {
    this.#cancelReport();
    if (this.#reported?.error.hint === error.hint) return error;
    this.#reported = { error };
    this.#relay.catchUp(this.snapshot, this.session);
    this.#relay.emit('auth-error', error);
    return error;
  }
}
