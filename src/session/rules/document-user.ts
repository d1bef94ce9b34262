import { AuthError } from '../../oidc/errors.js';
import type { User } from '../../oidc/id-token.js';
import type { Stop } from '../../platform/ports.js';
import type { RuleContext } from './context.js';
import { JsonRecord } from './json-record.js';
import type { Authentication } from './strength.js';

/** A tab reloads at most this often in `LOOP_SECONDS` for one login that it has not made itself. */
const MAX_RELOADS = 2;
const LOOP_SECONDS = 60;

/** What a gateway answers while the server behind it is down. */
const GATEWAY_ERRORS = [502, 503, 504];

/** What an engine adds to a reload. */
export interface ReloadRequest {
  /** This tab has just made the login. */
  isOwnLogin?: boolean;
  /** Where that login was asked to end. */
  returnTo?: string;
  /** Whether that user is still the one who is signed in. */
  isCurrent(): boolean;
  /** Stores what the next document needs, and resolves to a function that removes it again. */
  prepare?(): Promise<Stop>;
}

interface Attempt extends ReloadRequest {
  /** The ID of the login. */
  login: string;
}

/**
 * A document serves one user. An app's stores, caches and server-rendered HTML cannot be cleaned from here, so a
 * second user gets a new document. Until then, and if the reload does not happen, the page is signed out.
 */
export class DocumentUser {
  /** The first user whom the document has shown, or the one for whom a server may have rendered it. */
  sub?: string;
  readonly #context: RuleContext;
  readonly #recent: JsonRecord<{ reloads: { login: string; at: number }[] }>;
  /** The last login for which the page has tried to leave. A user who chose to stay is not asked again. */
  #triedFor?: string;
  /** The reload that is under way. */
  #attempt?: Attempt;
  /** Repeats a reload that the page's server was not there for. */
  #retry?: () => void;

  constructor(context: RuleContext, sub?: string) {
    this.sub = sub;
    this.#context = context;
    const example = { reloads: [{ login: '', at: 0 }] };
    this.#recent = new JsonRecord(context.tabStorage, `reloads ${context.name}`, example);
    for (const signal of ['online', 'focus'] as const) context.page.on(signal, () => this.#retry?.());
  }

  get isReloading(): boolean {
    return !!this.#attempt;
  }

  /** Whether the page may show this user. Call it only when nothing else stands in the way, because the first one counts. */
  admits({ sub }: User): boolean {
    this.sub ??= sub;
    return this.sub === sub;
  }

  /** Reloads the page for a user whom it does not admit. Call it before the app hears that the last one has gone. */
  reloadFor(login: Authentication, request: ReloadRequest): void {
    const { id } = login;
    if (!request.isOwnLogin && (id === this.#attempt?.login || id === this.#triedFor)) return;
    const attempt = { ...request, login: id };
    this.#attempt = attempt;
    this.#retry = undefined;
    void this.#reload(attempt)
      .catch((error: unknown) => {
        this.#context.log.swallow('The reload for another user')(error);
        this.#retry = () => this.reloadFor(login, request);
      })
      .finally(() => {
        if (this.#attempt === attempt) this.#attempt = undefined;
      });
  }

  async #reload(attempt: Attempt): Promise<void> {
    const { page, settings, navigation, log } = this.#context;
    // A route guard is about to move the page to its fallback. Only under `reauth` does the next user start there.
    const url = attempt.returnTo ?? (settings.reauth ? undefined : page.url());
    if (!attempt.isOwnLogin && page.arrival() === 'reload' && this.#isLooping(attempt.login))
      return log.write('decision', 'stay signed out, because reloads for this user have not helped');
    await this.#requireServer(url ?? page.url());
    if (!this.#isStillNeeded(attempt)) return;
    const undo = await attempt.prepare?.();
    if (this.#isStillNeeded(attempt)) {
      this.#note(attempt.login);
      log.write('decision', 'reload, because this document has shown another user');
      await navigation.leave({ url: url ?? page.url(), isReload: true });
    }
    if (this.#attempt === attempt) undo?.();
  }

  /** A login that is leaving the page gives a new document too. */
  #isStillNeeded(attempt: Attempt): boolean {
    const { engine } = this.#context;
    engine.checkTokens();
    return this.#attempt === attempt && engine.view.snapshot.status === 'signed-out' && attempt.isCurrent();
  }

  /** Throws if the browser would show an error page in place of the app. */
  async #requireServer(url: string): Promise<void> {
    const { network } = this.#context;
    // `blind`, so that a redirect to another origin is no failure.
    const { status } = await network.send({
      url,
      isHead: true,
      blind: true,
      cache: 'no-store',
      credentials: 'same-origin',
    });
    if (GATEWAY_ERRORS.includes(status))
      throw new AuthError('server_error', `The page's own server answered ${status}.`);
  }

  #recentReloads(): { login: string; at: number }[] {
    const now = this.#context.clock.now();
    return this.#recent.read()?.reloads?.filter(({ at }) => Math.abs(now - at) < LOOP_SECONDS) ?? [];
  }

  #isLooping(login: string): boolean {
    return this.#recentReloads().filter((each) => each.login === login).length >= MAX_RELOADS;
  }

  #note(login: string): void {
    this.#triedFor = login;
    this.#recent.write({ reloads: [...this.#recentReloads(), { login, at: this.#context.clock.now() }] });
  }
}
