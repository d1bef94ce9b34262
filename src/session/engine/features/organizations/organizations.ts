import { AuthError, invalidSetting, sessionOver } from '../../../../oidc/errors.js';
import type { HttpResponse } from '../../../../oidc/http.js';
import { notAMember, type Organization } from '../../../../oidc/organizations.js';
import { isText } from '../../../../oidc/values.js';
import type { TokenSet } from '../../../shared/startup-cache.js';
import { isFresh, organizationsOf, tokenSetIn } from '../../core/token-set.js';
import type { Deps } from '../../deps.js';
import type { Login } from '../../login/login.js';
import type { AccessTokens } from '../../tokens/access-tokens.js';
import { refresh, type RefreshDeps } from '../../tokens/refresh.js';
import type { OrganizationSelector } from './organization-selector.js';

type OrganizationsDeps = RefreshDeps &
  Deps<'store' | 'log'> & {
    tokenSelector: OrganizationSelector;
    accessTokens: AccessTokens;
    login: Login;
    /** Reads a resource of Keycloak's account API with the access token. */
    getAccountResource: (path: string) => Promise<HttpResponse>;
  };

function parseList(text: string): Organization[] {
  const list = JSON.parse(text) as Partial<Organization & { enabled: boolean }>[];
  return list.flatMap(({ alias, id, name, enabled }) =>
    isText(alias) && enabled !== false
      ? { alias, ...(isText(id) && { id }), ...(isText(name) && { name }) }
      : [],
  );
}

/** Lists the user's organizations, and switches this tab between them. */
export class Organizations {
  readonly #deps: OrganizationsDeps;
  /** Resolves when the latest switch has settled, so that switches take effect in the order of the calls. */
  #switching: Promise<unknown> = Promise.resolve();

  constructor(deps: OrganizationsDeps) {
    const { store, settings, log } = (this.#deps = deps);
    // A realm without Organizations gives the same tokens as one where the user is in none. The account API tells them apart.
    store.observers.add((event) => {
      const isLogin = event?.type === 'token' && event.detail.reason === 'login';
      if (!isLogin || settings().organization !== '*' || store.state.tokenSet?.organization) return;
      this.list().catch((error: AuthError) =>
        error.code === 'request_refused'
          ? store.apply({ type: 'failed', error })
          : log.swallow('Listing the organizations')(error),
      );
    });
  }

  /** Only the account API has the names. If the token may not call it, the aliases come from the claim. */
  async list(): Promise<Organization[]> {
    const { log, accessTokens, getAccountResource } = this.#deps;
    const tokenSet = await accessTokens.signedInTokenSet();
    const response = tokenSet.isRefused ? undefined : await getAccountResource('organizations');
    if (response?.status === 404)
      throw new AuthError(
        'request_refused',
        'This realm has no Organizations. They need Keycloak 26, and "Organizations" on in Realm settings.',
      );
    const listed =
      response?.status === 200 &&
      (await Promise.resolve(response.text).then(parseList).catch(log.swallow('Reading the organizations')));
    if (listed) return listed;
    const aliases = tokenSet.memberships?.filter((alias) => !tokenSet.narrowed?.[alias]?.isRefused);
    return aliases?.map((alias) => ({ alias })) ?? organizationsOf(tokenSet);
  }

  /** For a mock, which sets the active organization, or none, with no request. */
  assume(sub: string, alias?: string): void {
    this.#deps.tokenSelector.choose(alias ? { sub, alias } : undefined);
  }

  switchTo(alias: string): Promise<void> {
    const { store } = this.#deps;
    const signal = store.logoutSignal;
    const done = this.#switching
      .then(() => this.#switch(alias))
      .catch((error: AuthError) => {
        if (!signal.aborted && store.state.tokenSet) store.apply({ type: 'failed', error });
        throw error;
      });
    this.#switching = Promise.allSettled([done]);
    return done;
  }

  async #switch(given: unknown): Promise<void> {
    const { settings, store, tokenStore, tokenSelector, gate, tabSync, accessTokens, clock, login } =
      this.#deps;
    const alias = isText(given) && given.trim();
    if (!alias || /[\s*]/.test(alias))
      throw invalidSetting('alias', isText(given) ? given : typeof given, "an organization's alias");
    const shown = await accessTokens.signedInTokenSet();
    if (alias === shown.organization && !shown.isRefused) return;
    const { organization } = settings();
    if (organization !== '*')
      throw invalidSetting('organization', organization, '"*" to let the user switch');

    const signal = store.sessionSignal;
    const choice = { sub: shown.user.sub, alias };
    let target = tokenSetIn(await tokenStore.read(alias));
    if (target && !target.isRefused && !isFresh(target, clock.now())) {
      const { stored, failure } = await refresh(this.#deps, target, signal);
      target = tokenSetIn(stored);
      if (failure && target) throw failure.error;
    }
    if (target?.user.sub !== choice.sub) await tabSync.reloadFromStore();
    gate.require(signal);
    if (target?.user.sub !== choice.sub) throw sessionOver();
    if (!target.isRefused) return this.#show(choice, target);

    // A membership that began after the login shows only in the tokens of a new one.
    if (!(await this.list()).some((each) => each.alias === alias && each.id)) throw notAMember(alias);
    tokenSelector.chooseForNextLogin(choice);
    return login.start({ prompt: 'none' });
  }

  #show(choice: { sub: string; alias: string }, tokenSet: TokenSet): void {
    const { store, gate, tokenSelector } = this.#deps;
    tokenSelector.choose(choice);
    const changes = gate.changesToShow(tokenSet, { reason: 'refresh' });
    // The page's `organization` has changed meanwhile.
    if (changes === 'outdated') throw sessionOver();
    store.apply(...changes);
  }
}
