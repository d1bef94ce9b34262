import type { Stop } from '../../../platform/ports.js';
import type { ReloadRequest } from '../../rules/document-user.js';
import { cancelsLogin } from '../../shared/logout-marker.js';
import { decryptRecord } from '../../shared/startup-cache.js';
import type { StoredSession, TokenSet } from '../../shared/token-sets.js';
import type { Context } from '../context.js';
import type { CarriedTokens } from '../core/tab-state.js';
import { authenticationOf, tokenSetIn } from '../core/token-set.js';
import { encryptRecord } from '../storage/encrypted-record.js';

/** Carried tokens that no page has taken within this time are not used. */
const CARRY_SECONDS = 60;

/** Takes a second user's login across the reload that `DocumentUser` makes for them. */
export class NextDocument {
  readonly #context: Context;
  /** Names the key's cookie, and labels the ciphertext. */
  readonly #label: string;

  constructor(context: Context) {
    this.#context = context;
    this.#label = `carried ${context.name}`;
  }

  open(tokenSet: TokenSet, login: Pick<ReloadRequest, 'isOwnLogin' | 'returnTo'>): void {
    const { documentUser, tokenStore } = this.#context;
    documentUser.reloadFor(authenticationOf(tokenSet), {
      ...login,
      isCurrent: () => tokenSetIn(tokenStore.recall())?.user.sub === tokenSet.user.sub,
      prepare: () => this.#prepare(login.isOwnLogin),
    });
  }

  /** On the new document: puts the carried tokens back in memory, unless a logout has begun since. */
  async takeTokens(carried: CarriedTokens, signal: AbortSignal): Promise<void> {
    const { cookies, clock, logoutMarker, logoutQueue, tokenStore } = this.#context;
    const key = cookies.get(this.#label);
    cookies.set(this.#label);
    if (!key || Math.abs(clock.now() - carried.at) > CARRY_SECONDS) return;
    const wasCancelled = cancelsLogin(logoutMarker.read(), carried);
    const session = (await decryptRecord(this.#context, key, this.#label, carried)) as
      StoredSession | undefined;
    if (!session) return;
    if (wasCancelled || signal.aborted) logoutQueue.revokeTokenSet(session);
    else tokenStore.restore(session);
  }

  async #prepare(isOwnLogin?: boolean): Promise<Stop> {
    const { store, tokenStore, tabState, cookies } = this.#context;
    const { logoutSignal } = store;
    // Or the next document's first answer would be the last user again.
    await tokenStore.syncCache();
    const carriedTokens = tokenStore.isShared ? undefined : await this.#encryptTokens();
    tabState.add({ carriedTokens, returning: isOwnLogin ? { failed: false } : undefined });
    const undo = (): void => {
      logoutSignal.removeEventListener('abort', undo);
      tabState.add({ carriedTokens: undefined, returning: undefined });
      if (carriedTokens) cookies.set(this.#label);
    };
    logoutSignal.addEventListener('abort', undo);
    return undo;
  }

  /** Tokens in memory go with their document. A silent login would not bring them back in a frame, or with `offline_access`. */
  async #encryptTokens(): Promise<CarriedTokens | undefined> {
    const { tokenStore, cookies, crypto, clock, logoutMarker } = this.#context;
    const tokenSet = tokenSetIn(tokenStore.recall());
    const [key, pastLogout] = [crypto.newSecret(), logoutMarker.read()?.id];
    if (!tokenSet || !cookies.set(this.#label, key)) return undefined;
    const encrypted = await encryptRecord(this.#context, key, this.#label, tokenSet.source ?? tokenSet);
    return { ...encrypted, at: clock.now(), pastLogout };
  }
}
