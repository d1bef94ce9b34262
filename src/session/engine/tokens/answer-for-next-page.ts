import type { PageLocation } from '../../../platform/ports.js';
import type { FirstStage } from '../../first-stage/first-stage.js';
import type { StoredAnswer } from '../../shared/cache-format.js';
import { mergeOptions } from '../../shared/options.js';
import { ownOptions, parseSettings, sharedOptions } from '../../shared/settings.js';
import type { SessionOptions } from '../../shared/types.js';
import { unmetPolicy } from '../core/requirements.js';
import { INITIAL, snapshotOf, transition } from '../core/state.js';
import { freshUntil, type TokenSet } from '../core/token-set.js';
import type { Deps } from '../deps.js';
import type { IssuedLogoutUrl } from '../logout/issued-logout-url.js';

/** The cache remembers the settings of this many kinds of page. */
const MAX_SETTINGS = 8;

type AnswerDeps = Deps<'log' | 'timeLimit' | 'clock'> & {
  page: PageLocation;
  issuedLogoutUrl: IssuedLogoutUrl;
};

/** The time until which a page with these callers would show the tokens with no other step. */
function validUntil(
  { timeLimit, clock, page }: AnswerDeps,
  callers: SessionOptions[],
  tokenSet: TokenSet,
): number {
  const shared = callers.map(sharedOptions).reduce(mergeOptions, {});
  const limits = callers.map((caller) => {
    const settings = parseSettings({ ...shared, ...ownOptions(caller) }, page);
    if (
      settings.storage !== 'session' ||
      settings.organization ||
      unmetPolicy(tokenSet, settings, settings, clock.now())
    )
      return 0;
    const maxAge = settings.mode === 'login-required' ? settings.maxAge : undefined;
    const tooOldAt = (tokenSet.user.auth_time ?? 0) + Number(maxAge ?? Infinity) - tokenSet.skew;
    return Math.min(tooOldAt, timeLimit.deadlineFor(settings));
  });
  return Math.min(freshUntil(tokenSet), ...limits);
}

/** Works out what the first stage of the next page load may say about these tokens. */
export function nextAnswer(
  deps: AnswerDeps,
  firstStage: FirstStage | undefined,
  ownText: string,
  tokenSet: TokenSet,
): Omit<StoredAnswer, 'accountUrl'> {
  const texts = new Set([
    firstStage?.settingsText ?? ownText,
    ...Object.keys(firstStage?.cached?.answer?.until ?? {}),
  ]);
  const until: StoredAnswer['until'] = {};
  for (const text of [...texts].slice(0, deps.issuedLogoutUrl.exists ? 0 : MAX_SETTINGS)) {
    try {
      until[text] = validUntil(deps, JSON.parse(text) as SessionOptions[], tokenSet);
    } catch (error) {
      deps.log.swallow('Caching the answer')(error);
    }
  }
  const [state] = transition(INITIAL, { type: 'tokens', tokenSet, reason: 'restore' }, deps.clock.now());
  return { snapshot: snapshotOf(state), until };
}
