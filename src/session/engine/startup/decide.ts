import type { AuthErrorCode } from '../../../oidc/errors.js';
import type { TokenCheck } from '../core/check-tokens.js';
import type { Settings } from '../core/settings.js';

/** What a page knows as it loads. A step changes some of it, and then the table is read again. */
export interface Facts {
  /**
   * - `awaited`: it answers a login of this tab, and has not been exchanged yet. Then one of:
   * - `accepted`; `declined`, for a silent login with nobody there; `stale`, for a form or a login that
   *   took too long; `too-wide`, for a default scope that the client lacks; `failed`.
   * - `repeated`: history brought the last one again. `unknown`: it matches no login.
   * - `elsewhere`: the login began in another tab, or with an invitation, so this tab has no verifier for it.
   * - `interrupted`: the last page was left while it exchanged a code.
   * - `dropped`: the app's host or its service worker kept the response from arriving.
   */
  callback:
    | 'none'
    | 'awaited'
    | 'accepted'
    | 'declined'
    | 'stale'
    | 'too-wide'
    | 'failed'
    | 'repeated'
    | 'unknown'
    | 'elsewhere'
    | 'interrupted'
    | 'dropped';
  /** What the login that is being answered was for. */
  purpose?: 'sign-in' | 'step-up' | 'silent';
  /**
   * - `expired`: its access token has expired, or the response to its last refresh was lost. `usable`: it can be shown.
   * - `weak`: it lacks the page's scope or binding. `low`: it lacks the page's level, or is too old.
   * - `unconfirmed`: it has no token for the page's organization, and the server has yet to say whether the user is in that.
   * - `doubtful`: it can be shown and has no token that will last, which a silent login may bring.
   * - `barred`: the page has a requirement that cannot be read, so no login would help.
   * - `lost`: there was one, and it cannot be opened or was refused.
   */
  session: 'none' | 'lost' | 'expired' | 'usable' | 'unconfirmed' | 'doubtful' | 'weak' | 'low' | 'barred';
  mode: Settings['mode'];
  /** The idle timeout passed while no page was open. */
  idle: boolean;
  /** The user came Back from Keycloak, or is on the way from there, so going again would bounce. */
  fromServer: boolean;
  /** A login has just succeeded, and this page may not use its tokens. */
  needsMore: boolean;
  /** That is because the server could not narrow them to the page's organization. */
  needsSecondLogin: boolean;
  /** That login was another page's, for its organization, and this page has none. */
  isForOtherPage: boolean;
  /** The user has come from outside the site, and Keycloak has yet to say that their session lives. */
  needsRecheck: boolean;
  /** A logout is not known to have reached the server, whose session must not sign anyone in silently. */
  logoutOpen: boolean;
  /** `down` once the browser is offline, or a probe or a departure has failed. */
  server: 'unknown' | 'up' | 'down';
  /** The page gave its first answer a while ago, so to the user it has loaded. */
  late: boolean;
  /** A silent login can be tried in a hidden frame. */
  frame: boolean;
  /** What this tab has tried since its last success. */
  checkedSilently: boolean;
  askedToUpgrade: boolean;
  restarted: boolean;
}

/** What is known of the stored tokens. */
export interface TokenFacts {
  /** The result of `checkTokens()`. */
  obstacle: TokenCheck['obstacle'];
  error?: AuthErrorCode;
  /** They come from this page's callback. */
  isNew: boolean;
  /** There is an access token for the page's organization, expired or not. */
  hasToken: boolean;
  /** The page shows a user already. */
  isShowing: boolean;
  /** No refresh can give a token for the page's organization, because the user is not in it or because it takes a login. */
  isRefused: boolean;
  needsLogin: boolean;
  /** The account API has been asked whether the user is in it. */
  isConfirmed: boolean;
  /** That API, or a login that has just finished, says that they are not. Another login would not help. */
  isRefusalFinal: boolean;
  /** The session may have ended, or the refresh token may be spent, with nothing to show it. */
  mayBeOutdated: boolean;
  /** The refresh on load has been tried. */
  isRefreshed: boolean;
  /** That refresh got no readable response, which is also how Keycloak refuses a former member. */
  mayBeRefusedUnseen: boolean;
}

const lacksOrganization = ({ isRefused, needsLogin, obstacle, error }: TokenFacts): boolean =>
  (isRefused || needsLogin) && !!obstacle && error !== 'step_up_failed';
const needsRefresh = ({ isRefused, needsLogin, obstacle, hasToken }: TokenFacts): boolean =>
  !isRefused && !needsLogin && (obstacle === 'no-token' || !hasToken);

/** The first row that fits says what the stored tokens are to this page. */
const SESSIONS: [Facts['session'], (facts: TokenFacts) => boolean][] = [
  ['barred', ({ error }) => error === 'invalid_setting'],
  [
    'usable',
    ({ isNew, obstacle, isShowing, hasToken }) =>
      isNew && obstacle !== 'requirement' && (isShowing || hasToken),
  ],
  ['usable', (facts) => lacksOrganization(facts) && facts.isRefused && facts.isRefusalFinal],
  ['unconfirmed', (facts) => lacksOrganization(facts) && !facts.isConfirmed],
  ['doubtful', (facts) => lacksOrganization(facts) && facts.isRefused],
  ['weak', lacksOrganization],
  [
    'expired',
    (facts) => !facts.isRefreshed && (needsRefresh(facts) || (facts.mayBeOutdated && !facts.isNew)),
  ],
  ['doubtful', ({ needsLogin, error }) => needsLogin && !error],
  ['doubtful', (facts) => needsRefresh(facts) && facts.mayBeRefusedUnseen],
  ['low', ({ error }) => error === 'step_up_failed'],
  ['weak', ({ error }) => !!error],
];

export const classifySession = (facts: TokenFacts): Facts['session'] =>
  SESSIONS.find(([, fits]) => fits(facts))?.[0] ?? 'usable';

export type Step =
  | 'exchange'
  | 'sign-out-idle'
  | 'refresh'
  | 'recheck'
  | 'pass-on'
  | 'confirm'
  | 'second-login'
  | 'narrow-scope'
  | 'restart'
  | 'go-to-form'
  | 'ask-in-frame'
  | 'probe'
  | 'recover'
  | 'upgrade'
  | 'check'
  | 'show-and-return'
  | 'show';

const isSignedIn = ({ session }: Facts): boolean =>
  ['usable', 'doubtful', 'weak', 'low', 'barred'].includes(session);
/** False right after a failed or abandoned login. */
const mayAsk = ({ callback, fromServer, needsMore }: Facts): boolean =>
  needsMore || (['none', 'interrupted'].includes(callback) && !fromServer);
/** A silent login tries to recover a lost session, unless the callback has just shown that Keycloak has none. */
const wantsRecovery = (facts: Facts): boolean =>
  facts.callback === 'interrupted' ||
  (facts.session === 'lost' &&
    (facts.callback === 'none' ||
      facts.callback === 'repeated' ||
      (facts.callback === 'failed' && facts.purpose === 'step-up')));

/** The first row that fits says what to do. */
const STEPS: [Step, (facts: Facts) => boolean][] = [
  ['exchange', ({ callback }) => callback === 'awaited'],
  ['sign-out-idle', ({ idle }) => idle],
  ['narrow-scope', ({ callback }) => callback === 'too-wide'],
  ['pass-on', ({ isForOtherPage }) => isForOtherPage],
  ['refresh', ({ session }) => session === 'expired'],
  ['recheck', ({ needsRecheck }) => needsRecheck],
  ['confirm', ({ session }) => session === 'unconfirmed'],
  ['second-login', ({ needsSecondLogin, purpose }) => needsSecondLogin && purpose !== 'silent'],
  // Keycloak also calls a form stale when its login has been finished in another tab.
  [
    'restart',
    (facts) =>
      facts.callback === 'stale' && !facts.restarted && !(isSignedIn(facts) && facts.purpose === 'sign-in'),
  ],
  [
    'restart',
    (facts) =>
      ['unknown', 'elsewhere'].includes(facts.callback) &&
      !isSignedIn(facts) &&
      !facts.restarted &&
      !facts.logoutOpen,
  ],
  [
    'go-to-form',
    (facts) =>
      facts.mode === 'login-required' &&
      mayAsk(facts) &&
      !['usable', 'doubtful', 'barred'].includes(facts.session),
  ],
  ['recover', wantsRecovery],
  [
    'upgrade',
    (facts) => ['weak', 'doubtful'].includes(facts.session) && mayAsk(facts) && !facts.askedToUpgrade,
  ],
  // A frame costs the user nothing, so it asks on every load.
  [
    'check',
    (facts) =>
      facts.mode === 'check-sso' &&
      mayAsk(facts) &&
      ['none', 'low'].includes(facts.session) &&
      (!facts.checkedSilently || facts.frame),
  ],
  // With nobody signed in, the error of a login that the user began stays where it can be read.
  [
    'show',
    (facts) =>
      ['failed', 'stale'].includes(facts.callback) && facts.purpose !== 'silent' && !isSignedIn(facts),
  ],
  ['show', ({ callback }) => ['none', 'unknown', 'interrupted', 'dropped'].includes(callback)],
];

const SILENT: Step[] = ['recover', 'upgrade', 'check'];
const LEAVING: Step[] = ['narrow-scope', 'second-login', 'restart', 'go-to-form'];

function isPossible(step: Step, { server, late, logoutOpen, frame }: Facts): boolean {
  // A hidden frame does not navigate, so it may run late.
  const mayLeave = server !== 'down' && (!late || (step === 'upgrade' && frame));
  if (SILENT.includes(step)) return mayLeave && !logoutOpen;
  return mayLeave || !LEAVING.includes(step);
}

/** What a page does next as it loads. */
export function decide(facts: Facts): Step {
  const [step = 'show-and-return'] =
    STEPS.find(([each, fits]) => fits(facts) && isPossible(each, facts)) ?? [];
  if (SILENT.includes(step) && facts.frame) return 'ask-in-frame';
  // Nobody asked for a silent redirect, so it must not end on an error page.
  return SILENT.includes(step) && facts.server === 'unknown' ? 'probe' : step;
}
