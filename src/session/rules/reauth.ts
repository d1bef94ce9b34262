import type { AuthError } from '../../oidc/errors.js';
import { meetsLevel } from '../../oidc/id-token.js';
import { unlessAborted } from '../../platform/timers.js';
import type { Call } from '../shared/engine.js';
import { mergeOptions, ownOptions } from '../shared/options.js';
import type { LoginOptions, LoginResult, ReauthRequest } from '../shared/types.js';
import type { RuleContext, RuledEngine } from './context.js';
import {
  covers,
  strongerOf,
  strongestOf,
  type Authentication,
  type AuthenticationStrength,
} from './strength.js';

/** `interrupted` is a step-up during which the session expired. */
type Outcome = 'done' | 'declined' | 'interrupted';

/** The request that the user is being asked about. */
interface Prompt {
  reason: ReauthRequest['reason'];
  /** The login that has expired, or that an API has refused. */
  login: Authentication;
  /** What the API has asked for. Further challenges can raise it until a popup has opened. */
  strength: AuthenticationStrength;
  hasOpened?: boolean;
  isDone?: boolean;
  /** How many calls wait for a step-up. */
  calls: number;
  identity: string | null;
  outcome: Promise<Outcome>;
  end(outcome: Outcome): void;
}

/** What `reauth` needs of an engine beyond the rest of the rules. */
export interface ReauthContext extends RuleContext {
  engine: RuledEngine & {
    /** Gives up the content that is kept for an expired session. */
    release(): void;
    /** The options that repeat the user's last login. */
    repeatedLogin(): LoginOptions;
    closePopup(): void;
  };
}

/** Keycloak has turned the step-up down, so another try would end in the same way. */
const isRefusal = ({ code, recoverable }: AuthError): boolean =>
  !recoverable || code === 'step_up_failed' || code === 'access_denied';

/** Asks the user to sign in again in a popup, when the session has expired or an API wants a stronger login. */
export class Reauth {
  readonly #context: ReauthContext;
  #prompt?: Prompt;

  constructor(context: ReauthContext) {
    this.#context = context;
  }

  /** Call it after each change of the state, when the app has heard of that. */
  update(): void {
    const { engine } = this.#context;
    const prompt = this.#prompt;
    const outcome = prompt && this.#outcomeOf(prompt);
    if (outcome) prompt.end(outcome);
    const login = engine.view.kept && engine.authentication;
    if (login && !this.#prompt) this.#ask('expired', login, {});
  }

  /** Whether this login is too weak for a route that shows. Its content is then kept, as if the session had expired. */
  wouldLoseRoute({ user }: Authentication): boolean {
    const { settings, guard } = this.#context;
    return settings.reauth && guard.shownLevels.some((levels) => !meetsLevel(user.acr, levels));
  }

  /** The page no longer wants to ask. */
  cancel(): void {
    const { engine } = this.#context;
    if (engine.view.kept) engine.release();
    this.#prompt?.end('declined');
  }

  /** Asks the user for a stronger login than the one that an API has refused. Resolves to whether there is one now. */
  async stepUp(
    { signal }: Call,
    strength: AuthenticationStrength,
    refused: Authentication,
  ): Promise<boolean> {
    const { engine } = this.#context;
    while (this.#context.settings.reauth) {
      await engine.settled();
      signal.throwIfAborted();
      const login = engine.authentication;
      if (!login) break;
      // The challenge was on its way while the user signed in for another.
      if (this.#hasRisen(refused, strength)) return true;

      const prompt = this.#prompt ?? this.#ask('step-up', login, strength);
      if (!prompt.hasOpened) prompt.strength = strongerOf(prompt.strength, strength) ?? prompt.strength;
      prompt.calls++;
      const outcome = await unlessAborted(signal, prompt.outcome).finally(
        () => --prompt.calls || prompt.end('declined'),
      );
      if (outcome === 'declined') break;
      if (outcome === 'done' && covers(prompt.strength, strength)) return true;
    }
    return false;
  }

  /** Whether the page has another login than this one, and that is strong enough. */
  #hasRisen(before: Authentication, strength: AuthenticationStrength): boolean {
    const { engine, admissions } = this.#context;
    const login = engine.authentication;
    return !!login && login.id !== before.id && admissions.meets(login, strength);
  }

  #outcomeOf({ reason, login, strength, identity }: Prompt): Outcome | undefined {
    const { kept, snapshot } = this.#context.engine.view;
    if (snapshot.identity !== identity) return 'declined';
    if (reason === 'expired') return kept ? undefined : 'done';
    if (kept) return 'interrupted';
    return this.#hasRisen(login, strength) ? 'done' : undefined;
  }

  #ask(reason: Prompt['reason'], login: Authentication, strength: AuthenticationStrength): Prompt {
    const { engine, log } = this.#context;
    const over = new AbortController();
    let resolve!: (outcome: Outcome) => void;
    const prompt: Prompt = {
      reason,
      login,
      strength,
      calls: 0,
      identity: engine.view.snapshot.identity,
      outcome: new Promise((settle) => {
        resolve = settle;
      }),
      end: (outcome) => {
        if (over.signal.aborted) return;
        this.#prompt = undefined;
        prompt.isDone = outcome === 'done';
        if (prompt.hasOpened) engine.closePopup();
        resolve(outcome);
        over.abort();
      },
    };
    this.#prompt = prompt;
    // Read now, because a page that loads meanwhile removes the record.
    const last = engine.repeatedLogin();
    const detail: ReauthRequest = {
      reason,
      signal: over.signal,
      signIn: async () => (over.signal.aborted ? 'cancelled' : this.#signIn(prompt, last)),
      cancel: () => void (over.signal.aborted || this.cancel()),
    };
    log.write('state', `reauth-request (${reason})`);
    engine.observer?.({ type: 'reauth-request', detail });
    return prompt;
  }

  /** What the login asks for. All tabs share its result, so it must not be weaker than what any of them needs. */
  #strengthFor({ reason, login, strength }: Prompt): AuthenticationStrength {
    const { policies, guard } = this.#context;
    const { acr } = login.user;
    // Another tab may need the level that the session has. Any login reaches 1.
    const present = reason === 'step-up' && !meetsLevel('1', acr ?? '1') ? acr : undefined;
    const levels = [
      ...policies.all.map(({ acrValues }) => acrValues),
      ...guard.shownLevels,
      strength.acrValues,
      guard.lastLevel,
      present,
    ];
    const ages = reason === 'expired' ? policies.all : [strength];
    return strongestOf([
      ...levels.map((acrValues) => ({ acrValues })),
      ...ages.map(({ maxAge }) => ({ maxAge })),
    ]);
  }

  async #signIn(prompt: Prompt, last: LoginOptions): Promise<LoginResult> {
    const { configuration, engine } = this.#context;
    const callerOptions = [...configuration.callers.values()]
      .map(({ options }) => ownOptions(options))
      .reduce(mergeOptions, {}) as LoginOptions;
    const { reason, login } = prompt;
    const strength = this.#strengthFor(prompt);
    const own: LoginOptions = {
      flow: 'popup',
      prompt: null,
      maxAge: null,
      loginHint: login.user.preferred_username,
    };
    prompt.hasOpened = true;
    try {
      const result = await engine.login([last, own, strength].reduce(mergeOptions, callerOptions));
      if (reason === 'step-up' && result === 'signed-in') prompt.end('done');
      // The tokens end the prompt, which closes the popup, before the login itself has ended.
      return prompt.isDone ? 'signed-in' : result;
    } catch (error) {
      if (reason === 'step-up' && isRefusal(error as AuthError)) prompt.end('declined');
      throw error;
    }
  }
}
