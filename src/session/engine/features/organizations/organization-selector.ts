import { AuthError, quote } from '../../../../oidc/errors.js';
import { ALL_ORGANIZATIONS } from '../../../../oidc/organization-scopes.js';
import { claimMissing, notAMember, type Organization } from '../../../../oidc/organizations.js';
import { JsonRecord } from '../../../rules/json-record.js';
import type { Grant, StoredSession, TokenSet } from '../../../shared/token-sets.js';
import type { Context } from '../../context.js';
import { unmetScope, type SelectionCheck } from '../../core/check-tokens.js';
import type { Settings } from '../../core/settings.js';
import { grantsOf, isAlive, type Selection } from '../../core/token-set.js';
import {
  aliasesIn,
  asksForAll,
  asksForAny,
  isOfSelectedTenant,
  membershipsIn,
  tokensFor,
  withGrant,
  withoutGrant,
} from './grants.js';

type Choice = { sub: string; alias: string };

export const refusalOf = ({ organization = '', lacksClaim }: TokenSet): AuthError =>
  lacksClaim ? claimMissing() : notAMember(organization);

export const loginNeeded = (alias: string): AuthError =>
  new AuthError(
    'login_required',
    `Tokens for the organization ${quote(alias)} need a login of their own. Call login(), or set silent-redirect-uri. Before 26.6, Keycloak refreshes tokens only for the organization of the browser's last login.`,
  );

/** Knows which organization the page works in, and picks its tokens. */
export class OrganizationSelector {
  readonly #context: Context;
  /** The choice under `organization="*"`: this tab's, and the last one in any tab. */
  readonly #choices: JsonRecord<Choice>[];
  /** The organization that the page has had tokens for. It never moves on by itself, even if the user is removed from it. */
  #active?: Choice;
  #listed?: { sub: string; list: Organization[] };

  constructor(context: Context) {
    this.#context = context;
    this.#choices = [context.tabStorage, context.siteStorage].map(
      (storage) => new JsonRecord(storage, `organization ${context.name}`, { sub: '', alias: '' }),
    );
  }

  choose(choice: Choice | undefined): void {
    this.#active = choice;
    for (const record of this.#choices) record.write(choice);
  }

  /** Keeps the names, which no token has. */
  noteList(sub: string, list: Organization[]): void {
    if (JSON.stringify({ sub, list }) !== JSON.stringify(this.#listed)) this.#listed = { sub, list };
  }

  /** This page's tokens, or those of `selection`. */
  select(stored: StoredSession, selection?: Selection): TokenSet {
    const { sub } = stored.user;
    const alias = selection ? selection.organization : this.#aliasFor(stored);
    const selected: TokenSet = alias ? tokensFor(stored, alias) : stored;
    const isFirstUse =
      alias && selected.access_token && (this.#active?.sub !== sub || this.#active.alias !== alias);
    if (isFirstUse && alias === this.#aliasFor(stored)) this.#activate({ sub, alias });
    return this.#listed?.sub === sub ? { ...selected, listed: this.#listed.list } : selected;
  }

  /** `check()` for a later page with these settings, which gets the stored tokens as they are. */
  checkStored(stored: TokenSet, { organization }: Settings): SelectionCheck {
    if (organization) return { obstacle: 'other-selection' };
    if (!isOfSelectedTenant(stored)) return {};
    const hint =
      'The session has only tokens for the organization of another page. A page with no organization needs a login of its own. Call login(), or reload.';
    return { obstacle: 'requirement', error: new AuthError('login_required', hint) };
  }

  /** The selection's part of `checkTokens()`. */
  check(selected: TokenSet): SelectionCheck {
    const { settings, clock } = this.#context;
    const { organization, isRefused, needsLogin } = selected;
    if (organization !== this.#aliasFor(selected)) return { obstacle: 'other-selection' };
    if (!settings.organization) return this.checkStored(selected, settings);
    if (!organization)
      return grantsOf(selected).some(asksForAll) ? {} : { error: unmetScope(selected, [ALL_ORGANIZATIONS]) };
    if (isRefused)
      return {
        obstacle: settings.requiresMembership ? 'requirement' : 'no-token',
        error: refusalOf(selected),
      };
    // During an outage a member stays signed in with no token, but nobody counts as one before Keycloak has said so.
    const mayWait = !needsLogin && (!!selected.access_token || aliasesIn(selected).includes(organization));
    if (mayWait || isAlive(selected, clock.now())) return {};
    const unasked = grantsOf(selected).some(asksForAny) ? undefined : unmetScope(selected, ['organization']);
    return { obstacle: 'requirement', error: unasked ?? loginNeeded(organization) };
  }

  /** What to store after a login, or after a selected set has changed. */
  merge(stored: StoredSession | undefined, selected: TokenSet): StoredSession {
    return withGrant(stored, selected, this.#context.clock.now());
  }

  /** What to store once a grant has ended. */
  remove(stored: StoredSession, grant: Grant): StoredSession | 'ended' {
    return withoutGrant(stored, grant) ?? 'ended';
  }

  /** Stores the choice only under `organization="*"`. */
  #activate(choice: Choice): void {
    if (this.#context.settings.organization === '*') this.choose(choice);
    else this.#active = choice;
  }

  #aliasFor(stored: TokenSet): string | undefined {
    const setting = this.#context.settings.organization;
    if (setting !== '*') return setting;
    const { sub } = stored.user;
    if (this.#active?.sub === sub) return this.#active.alias;
    if (!grantsOf(stored).some(asksForAny)) return undefined;
    const [own, last] = this.#choices
      .map((record) => record.read())
      .map((choice) => (choice?.sub === sub ? choice.alias : undefined));
    // The tokens need not name all the user's organizations, so the tab's own is tried until Keycloak refuses it.
    if (own && !tokensFor(stored, own).isRefused) return own;
    const memberships = membershipsIn(stored);
    return memberships.find((alias) => alias === last) ?? memberships[0] ?? aliasesIn(stored)[0];
  }
}
