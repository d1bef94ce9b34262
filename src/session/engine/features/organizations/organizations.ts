import { invalidSetting, sessionOver, type AuthError } from '../../../../oidc/errors.js';
import { claimMissing, notAMember, type Organization } from '../../../../oidc/organizations.js';
import { isText } from '../../../../oidc/values.js';
import type { Call, Engine } from '../../../shared/engine.js';
import type { TokenSet } from '../../../shared/token-sets.js';
import type { Context } from '../../context.js';
import {
  grantsOf,
  isBeyondRefresh,
  isFresh,
  isSameTokenSet,
  mayBeSuperseded,
  organizationsOf,
  tokenSetIn,
  type Stored,
} from '../../core/token-set.js';
import { refresh } from '../../tokens/refresh.js';
import { askAccountApi, isListed } from './account-api.js';
import { refused } from './grant-rules.js';
import { asksForAll, liveTokensIn, membershipsIn } from './grants.js';
import { loginNeeded, refusalOf } from './organization-selector.js';

const RECENT_SECONDS = 60;

/** Lists the user's organizations, and switches this tab between them. */
export class Organizations {
  readonly #context: Context;
  /** Resolves when the latest switch has settled, so that switches take effect in the order of the calls. */
  #switching: Promise<unknown> = Promise.resolve();
  #failedSwitch?: { alias: string; error: AuthError };

  constructor(context: Context) {
    const { store } = context;
    this.#context = context;
    store.observers.add((event) => {
      const isLogin = event?.type === 'token' && event.detail.reason === 'login';
      if (isLogin && context.settings.organization === '*' && !store.state.tokenSet?.organization)
        void this.#checkSetUp();
    });
  }

  get memberships(): Engine['memberships'] {
    const { store, settings } = this.#context;
    const { tokenSet } = store.state;
    return tokenSet?.organization
      ? { aliases: membershipsIn(tokenSet), canSwitch: settings.organization === '*' }
      : undefined;
  }

  /** Only the account API has the names. If the token may not call it, the aliases come from the claims. */
  async list(call: Call): Promise<Organization[]> {
    const { tabSync, accessTokens } = this.#context;
    const tokenSet = await accessTokens.signedInTokenSet(call);
    const listed = await this.#ask(tokenSet);
    if (listed) await tabSync.reloadFromStore();
    if (listed) return listed.map((each) => ({ ...each }));
    return tokenSet.organization
      ? membershipsIn(tokenSet).map((alias) => ({ alias }))
      : organizationsOf(tokenSet);
  }

  /** Asks the server whether the user may have a selection that has no token, and stores the result. It never rejects. */
  async confirm(selected: TokenSet): Promise<{ stored: Stored; isDenied: boolean }> {
    const { log } = this.#context;
    const list = await this.#ask(selected).catch(log.swallow('Listing the organizations'));
    const isMember = isListed(list, selected.organization);
    if (this.#wouldBeRefusedAgain(selected, isMember)) return { stored: selected, isDenied: true };
    const stored = await this.#storeMembership(selected, isMember).catch(
      log.swallow('Storing the membership'),
    );
    return { stored: stored ?? selected, isDenied: isMember === false };
  }

  /** For a mock, which sets the active organization, or none, with no request. */
  assume(sub: string, alias?: string): void {
    this.#context.tokenSelector.choose(alias ? { sub, alias } : undefined);
  }

  switchTo(alias: string): Promise<void> {
    const { store } = this.#context;
    const signal = store.logoutSignal;
    const sub = store.content?.user.sub;
    const done = this.#switching
      .then(() => this.#switch(alias, sub))
      .catch((error: AuthError) => {
        this.#failedSwitch = { alias, error };
        if (!signal.aborted && store.state.tokenSet) store.apply({ type: 'failed', error });
        throw error;
      });
    this.#switching = Promise.allSettled([done]);
    return done;
  }

  /** Switches again, if the session's error is that of a switch. */
  retry(): Promise<void> | undefined {
    const failed = this.#failedSwitch;
    return failed?.error === this.#context.store.state.error ? this.switchTo(failed.alias) : undefined;
  }

  /** `sub` is the user who asked, perhaps while another switch was under way. */
  async #switch(given: unknown, sub?: string): Promise<void> {
    const { store, tokenStore, gate, tabSync, accessTokens, clock } = this.#context;
    const alias = isText(given) && given.trim();
    if (!alias || /[\s*]/.test(alias))
      throw invalidSetting('alias', isText(given) ? given : typeof given, "an organization's alias");
    const shown = await accessTokens.signedInTokenSet();
    if (shown.user.sub !== sub) throw sessionOver();
    if (alias === shown.organization && !shown.isRefused) return;
    const { organization } = this.#context.settings;
    if (organization !== '*')
      throw invalidSetting('organization', organization, '"*" to let the user switch');

    const signal = store.sessionSignal;
    let target = tokenSetIn(await tokenStore.read({ organization: alias }));
    if (target && (!isFresh(target, clock.now()) || mayBeSuperseded(target))) {
      const { stored, failure } = await refresh(this.#context, target, signal);
      target = tokenSetIn(stored);
      if (failure && target) throw failure.error;
    }
    if (target?.user.sub !== shown.user.sub) await tabSync.reloadFromStore();
    gate.require(signal);
    if (target?.user.sub !== shown.user.sub) throw sessionOver();
    return isBeyondRefresh(target) ? this.#switchByLogin(alias, target, signal) : this.#show(alias, target);
  }

  #show(alias: string, tokenSet: TokenSet): void {
    const { settings, store, gate, tokenSelector } = this.#context;
    // The page's `organization` has changed meanwhile.
    if (settings.organization !== '*') throw sessionOver();
    tokenSelector.choose({ sub: tokenSet.user.sub, alias });
    const changes = gate.changesToShow(tokenSet, { reason: 'refresh' });
    if (changes !== 'outdated') store.apply(...changes);
  }

  /** A refusal may be out of date, because a membership that began after a login shows only in the tokens of a new one. */
  async #switchByLogin(alias: string, target: TokenSet, signal: AbortSignal): Promise<void> {
    const { store, gate, lastLogin, login, failures, frameLogin, policies } = this.#context;
    const isMember = isListed(await this.#ask(target), alias);
    const { user } = gate.require(signal);
    if (this.#wouldBeRefusedAgain(target, isMember)) throw refusalOf(target);
    if (!(isMember ?? !target.isRefused)) throw notAMember(alias);
    if (failures.recent) throw loginNeeded(alias);

    const { settings } = this.#context;
    const options = lastLogin.options(settings);
    const result = settings.silentRedirectUri && (await frameLogin(options, store.logoutSignal, target));
    if (typeof result === 'object') {
      if (result.organization === alias) return;
      // That login was for all organizations, or has brought a refusal.
      return this.#switch(alias, user.sub);
    }
    gate.require(signal);
    // Not silently: after a login with `offline_access` Keycloak has no session, and asks for the password.
    await login.start(policies.withStrength({ ...options, loginHint: user.preferred_username }), {
      selection: { organization: alias },
    });
  }

  /** Without this, a page that asks for the organization on every load would repeat its login without end. */
  #wouldBeRefusedAgain({ isRefused, lacksClaim, receivedAt }: TokenSet, isMember?: boolean): boolean {
    const isRecent = this.#context.clock.now() - receivedAt < RECENT_SECONDS;
    return !!isRefused && isRecent && (!!lacksClaim || !isMember);
  }

  /** The account API's list, after a refresh if no token is alive. */
  async #ask(selected: TokenSet): Promise<Organization[] | undefined> {
    const { store, tokenStore, tokenSelector, clock } = this.#context;
    let session: TokenSet | undefined = selected;
    if (!liveTokensIn(selected, clock.now())) {
      const renewable = isBeyondRefresh(selected) ? tokenSetIn(await tokenStore.read({})) : selected;
      const { stored = 'empty', failure } = renewable
        ? await refresh(this.#context, renewable, store.logoutSignal)
        : {};
      if (failure) throw failure.error;
      session = tokenSetIn(stored);
    }
    const { sub } = selected.user;
    const list = session?.user.sub === sub ? await askAccountApi(this.#context, session) : undefined;
    if (list) tokenSelector.noteList(sub, list);
    return list;
  }

  async #storeMembership(selected: TokenSet, isMember?: boolean): Promise<Stored> {
    const { tokenStore } = this.#context;
    if (isMember === undefined || isMember === !selected.isRefused) return tokenStore.read(selected);
    const corrected = (current: TokenSet): TokenSet =>
      isMember
        ? { ...current, isRefused: undefined, lacksClaim: undefined, needsLogin: true }
        : refused(current);
    await tokenStore.update(
      (current) =>
        isSameTokenSet(tokenSetIn(current), selected) ? corrected(current as TokenSet) : undefined,
      { selection: selected },
    );
    return tokenStore.recall(selected);
  }

  /** Tokens that name no organization look the same for a user who has none, a realm without them, and a wrong mapper. */
  async #checkSetUp(): Promise<void> {
    const { store, log } = this.#context;
    const { tokenSet } = store.state;
    const signal = store.sessionSignal;
    if (!tokenSet || !grantsOf(tokenSet).some(asksForAll)) return;
    const error = await this.#ask(tokenSet).then(
      (list) => (list?.length ? claimMissing() : undefined),
      (thrown: AuthError) =>
        thrown.code === 'request_refused' ? thrown : log.swallow('Listing the organizations')(thrown),
    );
    if (error && !signal.aborted) store.apply({ type: 'failed', error });
  }
}
