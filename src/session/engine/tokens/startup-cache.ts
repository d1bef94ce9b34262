import { keycloakProvider } from '../../../oidc/metadata.js';
import { JsonRecord } from '../../rules/json-record.js';
import { policyOf } from '../../rules/policies.js';
import type { FirstAnswerState } from '../../shared/engine.js';
import { namingOptions, requirementsOf, sharedRequirementsOf } from '../../shared/options.js';
import { cacheName } from '../../shared/records.js';
import { readCache, type Cached, type CacheRecord, type StoredAnswer } from '../../shared/startup-cache.js';
import type { TokenSet } from '../../shared/token-sets.js';
import type { SessionOptions } from '../../shared/types.js';
import type { Context } from '../context.js';
import { checkTokens } from '../core/check-tokens.js';
import { parseSettings } from '../core/settings.js';
import { INITIAL, snapshotOf, transition } from '../core/state.js';
import { isRefreshable, usesDpop } from '../core/token-set.js';
import { encryptRecord } from '../storage/encrypted-record.js';

/** The cache has results for this many kinds of requirement. */
const MAX_REQUIREMENTS = 16;

/**
 * An encrypted copy of the tokens, without the refresh token, in `localStorage`, so that the first stage need not
 * wait for IndexedDB. It uses the record's key cookie, which a logout removes.
 */
export class StartupCache {
  readonly #context: Context;
  readonly #record: JsonRecord<CacheRecord>;
  /** The requirements of other pages, and those that this page had on its way to the first answer. */
  readonly #earlier: readonly string[];
  /** Those for which the cache is known to have a current result. */
  #covered: readonly string[];

  constructor(context: Context, { requirements, tokenSet }: FirstAnswerState) {
    this.#context = context;
    this.#record = new JsonRecord(context.siteStorage, cacheName(context.name));
    // A stored cache may have entries that are no requirements.
    this.#earlier = requirements.filter((text) => text.startsWith('{'));
    this.#covered = tokenSet ? this.#present() : [];
  }

  /** Whether it is there, with its key. */
  get exists(): boolean {
    return !!(this.#record.read() && this.#key);
  }

  get #key(): string | undefined {
    return this.#context.cookies.get(this.#context.name);
  }

  async read(): Promise<TokenSet | undefined> {
    const cached = await readCache(this.#context, this.#context.name, this.#key);
    if (cached) delete cached.answer;
    return cached;
  }

  matches(tokenSet?: TokenSet): boolean {
    const isCovered = !tokenSet || this.#present().every((text) => this.#covered.includes(text));
    return isCovered && this.#record.read()?.receivedAt === tokenSet?.receivedAt;
  }

  async write(tokenSet: TokenSet): Promise<void> {
    const { name } = this.#context;
    const key = this.#key;
    if (!key) return this.remove();
    const content: Cached = {
      ...tokenSet,
      dpop: usesDpop(tokenSet),
      refresh_token: isRefreshable(tokenSet) ? '' : undefined,
      otherGrants: undefined,
      answer: this.#answerFor(tokenSet),
    };
    const encrypted = await encryptRecord(this.#context, key, cacheName(name), content);
    if (!this.#record.write({ ...encrypted, receivedAt: tokenSet.receivedAt })) this.remove();
  }

  remove(): void {
    this.#record.write();
  }

  #present(): string[] {
    const { configuration } = this.#context;
    return [...requirementsOf(configuration), sharedRequirementsOf(configuration)].filter((text) =>
      text.startsWith('{'),
    );
  }

  /** What the first stage of a later page may say about these tokens. */
  #answerFor(tokenSet: TokenSet): StoredAnswer {
    const { clock, issuedLogoutUrl, engine, settings } = this.#context;
    this.#covered = [...new Set([...this.#present(), ...this.#earlier])];
    // After a link to the logout endpoint, a page has to ask the server before it shows the session.
    const texts = this.#covered.slice(0, issuedLogoutUrl.exists ? 0 : MAX_REQUIREMENTS);
    return {
      snapshot: snapshotOf(transition(INITIAL, { type: 'tokens', tokenSet, reason: 'restore' }, clock.now())),
      recheckUrl:
        settings.discovery || usesDpop(tokenSet)
          ? undefined
          : keycloakProvider(settings.issuer).userinfo_endpoint,
      accountUrl: engine.accountUrlFor(tokenSet),
      until: Object.fromEntries(texts.map((text) => [text, this.#usableUntil(tokenSet, text)])),
    };
  }

  #usableUntil(tokenSet: TokenSet, requirements: string): number {
    const { configuration, idleTimeout, tokenSelector, clock, page, log } = this.#context;
    try {
      const options = {
        ...namingOptions(configuration.options),
        ...(JSON.parse(requirements) as SessionOptions),
      };
      const settings = parseSettings(options, page);
      return checkTokens(tokenSet, {
        now: clock.now(),
        idleDeadline: idleTimeout.deadlineFor(settings),
        // A page that keeps its tokens elsewhere has others than these.
        selection:
          settings.storage === 'session'
            ? tokenSelector.checkStored(tokenSet, settings)
            : { obstacle: 'other-selection' },
        settings,
        policies: [policyOf({ options }, page)],
      }).until;
    } catch (error) {
      // A later release may have written these requirements.
      log.swallow('Caching the answer')(error);
      return 0;
    }
  }
}
