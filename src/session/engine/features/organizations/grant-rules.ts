import type { AuthError } from '../../../../oidc/errors.js';
import { isOffline } from '../../../../oidc/logout.js';
import {
  aliasIn,
  ALL_ORGANIZATIONS,
  isOrganizationScope,
  withOrganizationScope,
  withoutOrganizationScopes,
} from '../../../../oidc/organization-scopes.js';
import { notAMember } from '../../../../oidc/organizations.js';
import { textOf, wordsIn } from '../../../../oidc/values.js';
import type { TokenSet } from '../../../shared/token-sets.js';
import type { Transaction } from '../../../shared/transaction.js';
import type { Context } from '../../context.js';
import {
  activeOrganizationOf,
  grantsOf,
  hasLapsed,
  isAlive,
  mayBeRefusedUnseen,
  organizationsOf,
  tokenSetIn,
} from '../../core/token-set.js';
import type { LoginRequest } from '../../login/login-request.js';
import { DEFAULT_SCOPES } from '../../login/transactions.js';
import type { RefreshFailure, RefreshOutcome } from '../../tokens/refresh.js';
import { askAccountApi, isListed } from './account-api.js';
import { asksForAll, isOfSelectedTenant, namesOnly, narrowedTokensOf, NO_TOKEN } from './grants.js';
import { refusalOf } from './organization-selector.js';

type LoginScope = Pick<Transaction, 'scope' | 'pinnedTo' | 'pinsIfNarrowed' | 'scopeIsDefault'>;

const scopeOf = (alias: string): string => `organization:${alias}`;

export const refused = (tokenSet: TokenSet): TokenSet => ({
  ...tokenSet,
  ...NO_TOKEN,
  isRefused: true,
  needsLogin: undefined,
});

/** Keycloak knows no scope for an organization that is disabled or deleted. */
const isUnknownScope = ({ error, error_description = '' }: AuthError): boolean =>
  error === 'invalid_scope' && !/consent/i.test(error_description);

/**
 * A login with `organization:ALIAS` gives that organization's tokens on every Keycloak 26. A refresh with that scope, after a
 * login with `organization:*`, is a shortcut. It fails before 26.6 and for offline tokens, so every response is checked.
 */
export class OrganizationRules {
  readonly #context: Context;

  constructor(context: Context) {
    this.#context = context;
  }

  /** What a login asks for, in place of `scope`. */
  async loginScope(scope: string, request: LoginRequest): Promise<LoginScope> {
    const { organization } = this.#context.settings;
    const scopes = wordsIn(scope);
    if (organization) {
      const alias = await this.#aliasToAskFor(request);
      return {
        scope: withOrganizationScope(scopes, scopeOf(alias ?? '*')),
        pinnedTo: alias,
        pinsIfNarrowed: organization !== '*',
      };
    }
    const named = request.settings.organization;
    if (named) return { scope: withOrganizationScope(scopes, scopeOf(named)) };
    return { ...(await this.#generalScope(scopes)), scopeIsDefault: !request.settings.scope };
  }

  /** What a login asks for if neither it nor its page names an organization. */
  async #generalScope(scopes: string[]): Promise<LoginScope> {
    const { settings, store, tokenStore } = this.#context;
    const { length } = scopes.filter(isOrganizationScope);
    const { tokenSet } = store.state;
    // Other tabs may be narrowing the grant that this login replaces.
    if (!scopes.includes(ALL_ORGANIZATIONS) && (length || !tokenSet || !asksForAll(tokenSet)))
      return { scope: scopes.filter((each) => length < 2 || each !== 'organization').join(' ') };

    const scope = withOrganizationScope(scopes, ALL_ORGANIZATIONS);
    if (wordsIn(settings.scope).includes(ALL_ORGANIZATIONS)) return { scope };
    // Another page's login for all has been narrowed to its tenant, and so would this one be.
    const stored = tokenSet ? undefined : tokenSetIn(await tokenStore.read());
    if (stored && isOfSelectedTenant(stored)) return { scope: withoutOrganizationScopes(scopes).join(' ') };
    return { scope, pinsIfNarrowed: !!tokenSet && organizationsOf(tokenSet).length > 1 };
  }

  /** The response does not say which scope is unknown, so the organization is blamed only beside the standard ones. */
  explainLogin(refusal: AuthError, { pinnedTo, scope }: Transaction): AuthError {
    const isStandard = (each: string): boolean =>
      isOrganizationScope(each) || wordsIn(DEFAULT_SCOPES[0]).includes(each);
    if (!pinnedTo || !isUnknownScope(refusal) || !wordsIn(scope).every(isStandard)) return refusal;
    return notAMember(pinnedTo, { error: refusal.error, error_description: refusal.error_description });
  }

  /** What to store for a login's tokens, and an error for the page. Throws if they are of no use. */
  judgeLogin(
    tokenSet: TokenSet,
    { scope, pinnedTo, pinsIfNarrowed }: Transaction,
  ): { tokenSet: TokenSet; error?: AuthError } {
    const { settings, tokenSelector } = this.#context;
    const alias = aliasIn(wordsIn(scope));
    if (!alias)
      return {
        tokenSet: pinsIfNarrowed
          ? { ...tokenSet, pinnedTo: activeOrganizationOf(tokenSet)?.alias }
          : tokenSet,
      };
    // Keycloak signs in a user who is not a member, and leaves out both the scope and the claim.
    const lacksClaim = wordsIn(tokenSet.scope).includes(scopeOf(alias));
    const own = namesOnly(tokenSet, alias)
      ? tokenSet
      : { ...refused(tokenSet), lacksClaim, organization: alias };
    const error = own.isRefused ? refusalOf(own) : undefined;
    if (alias !== pinnedTo) {
      if (error) throw error;
      return { tokenSet };
    }
    const grant = { ...tokenSet, pinnedTo, narrowed: { [alias]: narrowedTokensOf(own) } };
    // The page that began the login may have other settings than this one.
    if (!error) tokenSelector.choose({ sub: tokenSet.user.sub, alias });
    return { tokenSet: grant, error: settings.organization === alias ? undefined : error };
  }

  /** A login for all organizations may give no tokens for the page's, as before Keycloak 26.6. */
  mayNeedSecondLogin({ pinnedTo }: Transaction): boolean {
    return !!this.#context.settings.organization && !pinnedTo;
  }

  /** The `scope` with which a silent login repeats this one. */
  repeatedScope(tokenSet: TokenSet, { scope, pinnedTo }: Transaction): string {
    const scopes = wordsIn(scope);
    // The page that repeats it may be for another organization.
    if (pinnedTo) return withoutOrganizationScopes(scopes).join(' ');
    // A silent login cannot show the picker, so it has to name the organization that the user picked.
    const picked = scopes.includes('organization') && activeOrganizationOf(tokenSet)?.alias;
    return picked ? withOrganizationScope(scopes, scopeOf(picked)) : scope;
  }

  /** The `scope` of the request that refreshes a selected set, if it needs one. */
  refreshScope({ organization, scope, askedScope = '' }: TokenSet): string | undefined {
    return organization && withOrganizationScope(wordsIn(`${askedScope} ${scope}`), scopeOf(organization));
  }

  /** Withholds tokens that do not fit the selection, and keeps a refusal that concerns it alone from ending the session. */
  async judgeRefresh(before: TokenSet, outcome: RefreshOutcome): Promise<RefreshOutcome> {
    const { next, failure } = outcome;
    const { organization } = before;
    if (failure) return (await this.#judgeFailure({ ...next, inDoubt: false }, failure)) ?? outcome;
    if (!organization) {
      // An offline refresh token stays with the first organization that a refresh has named.
      const wasSelected = Object.keys(before.narrowed ?? {}).length > 0;
      const hasNarrowed = organizationsOf(before).length > 1 && !!activeOrganizationOf(next);
      return wasSelected && hasNarrowed ? { next: { ...next, staysNarrowed: true } } : outcome;
    }
    if (namesOnly(next, organization)) return outcome;
    if (!organizationsOf(next).length && !wordsIn(next.scope).some(isOrganizationScope))
      return { next: refused(next) };
    // The tokens are for other organizations. The page keeps the access token that it has, and the new refresh token.
    return { next: { ...next, ...narrowedTokensOf(before), needsLogin: true } };
  }

  /** Returns undefined if the failure is not about an organization or one grant among several. */
  async #judgeFailure(tokenSet: TokenSet, failure: RefreshFailure): Promise<RefreshOutcome | undefined> {
    const now = this.#context.clock.now();
    const alias = tokenSet.organization ?? activeOrganizationOf(tokenSet)?.alias;
    const hasLeft = alias && (await this.#hasLeft(tokenSet, alias, failure.error));
    if (hasLeft && tokenSet.organization) return { next: refused(tokenSet) };

    // No unreadable answer ends an organization's tokens.
    if (tokenSet.organization && failure.error.code === 'network_error')
      return { next: { ...tokenSet, inDoubt: true }, failure: { ...failure, kind: 'transient' } };

    // A grant that no tab has used for a while lapses, though another keeps the server's session alive.
    const endsAlone =
      hasLeft || (failure.kind === 'terminal' && (hasLapsed(tokenSet, now) || isOffline(tokenSet)));
    const hasOther = grantsOf(tokenSet).some(
      (each) => each.pinnedTo !== tokenSet.pinnedTo && !hasLapsed(each, now),
    );
    if (endsAlone && hasOther) return { next: tokenSet, endsGrant: true };
    return hasLeft
      ? { next: tokenSet, failure: { error: notAMember(alias), kind: 'terminal', isReported: true } }
      : undefined;
  }

  async #hasLeft(tokenSet: TokenSet, alias: string, error: AuthError): Promise<boolean> {
    if (tokenSet.organization && isUnknownScope(error)) return true;
    if (error.error === 'invalid_grant') return error.error_description === 'Invalid organization';
    if (!mayBeRefusedUnseen(tokenSet, error)) return false;
    const list = await askAccountApi(this.#context, tokenSet).catch(
      this.#context.log.swallow('Listing the organizations'),
    );
    return isListed(list, alias) === false;
  }

  /** Returns undefined to ask for all organizations. */
  async #aliasToAskFor({ options, silent, selection }: LoginRequest): Promise<string | undefined> {
    const { settings, tokenStore, clock } = this.#context;
    const isPinned = settings.organization !== '*';
    const named =
      selection?.organization ?? (isPinned ? settings.organization : aliasIn(wordsIn(textOf(options.scope))));
    if (named && !silent) return named;
    const selected = tokenSetIn(await tokenStore.read(named ? { organization: named } : undefined));
    // A silent login for one organization cannot tell a user who is not in it from nobody.
    if (!selected?.organization) return undefined;

    // With no form to show, one login for all saves a page load for each further organization. Its refreshes are also
    // refused in a way that a page can read. A known member is spared it if it would replace the tokens of the pages with no organization.
    const { organization, pinnedTo, needsLogin, inDoubt } = selected;
    const isOwn = pinnedTo === organization;
    const mayHelp = isOwn ? inDoubt && !isAlive(selected, clock.now()) : needsLogin;
    const grants = grantsOf(selected);
    const keepsGeneralGrant =
      !isOwn && isListed(selected.listed, organization) && grants.some((each) => !each.pinnedTo);
    if (silent && mayHelp && !isOffline(selected) && !grants.some(asksForAll) && !keepsGeneralGrant)
      return undefined;
    return named ?? (isOwn || needsLogin ? organization : undefined);
  }
}
