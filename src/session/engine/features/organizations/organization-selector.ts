import { ALL_ORGANIZATIONS, withOrganizationScope } from '../../../../oidc/organizations.js';
import { wordsIn } from '../../../../oidc/values.js';
import type { TokenSet } from '../../../shared/startup-cache.js';
import type { TokenSelector } from '../../core/extension-points.js';
import { activeOrganizationOf, organizationsOf } from '../../core/token-set.js';
import type { Deps } from '../../deps.js';
import { JsonRecord } from '../../storage/json-record.js';

type SelectorDeps = Deps<'name' | 'settings' | 'tabStorage' | 'siteStorage' | 'clock'>;
type Choice = { sub: string; alias: string };

const NO_TOKEN = { access_token: '', expiresAt: 0 };

const narrowedFor = (
  { narrowed }: TokenSet,
  alias: string,
): NonNullable<TokenSet['narrowed']>[string] | undefined =>
  narrowed && Object.hasOwn(narrowed, alias) ? narrowed[alias] : undefined;

/**
 * A login asks for all the user's organizations. A refresh then narrows the tokens to one, and its new refresh token
 * still covers all, so tabs of different organizations can share it.
 */
export class OrganizationSelector implements TokenSelector {
  readonly #deps: SelectorDeps;
  /** The choice under `organization="*"`: this tab's, and the last one in any tab. */
  readonly #choices: JsonRecord<Choice & { isAwaited?: boolean }>[];
  #active?: Choice;
  /** A switch that this tab has begun, and that waits for the login's tokens to name the organization. */
  #awaited?: Choice;

  constructor(deps: SelectorDeps) {
    this.#deps = deps;
    this.#choices = [deps.tabStorage, deps.siteStorage].map(
      (storage) => new JsonRecord(storage, `organization ${deps.name}`, { sub: '', alias: '' }),
    );
    const choice = this.#choices[0]?.read();
    if (choice?.isAwaited) this.#awaited = { sub: choice.sub, alias: choice.alias };
  }

  choose(choice: Choice | undefined): void {
    this.#awaited = undefined;
    this.#remember(choice);
  }

  /** For an organization that only a new login can add. */
  chooseForNextLogin(choice: Choice): void {
    this.#choices[0]?.write({ ...choice, isAwaited: true });
  }

  select(stored: TokenSet, wanted?: string | null): TokenSet {
    if (wanted === null || (!wanted && !this.#deps.settings().organization)) return stored;
    const memberships = organizationsOf(stored).map(({ alias }) => alias);
    const organization = wanted ?? this.#aliasFor(stored, memberships);
    if (!organization) return stored;
    // A login that asked for this organization alone has tokens that need no narrowing.
    const isNarrow =
      !wordsIn(stored.askedScope).includes(ALL_ORGANIZATIONS) && memberships.join() === organization;
    const own = memberships.includes(organization)
      ? (narrowedFor(stored, organization) ?? (isNarrow ? {} : NO_TOKEN))
      : { ...NO_TOKEN, isRefused: true };
    return { ...stored, ...own, organization, memberships };
  }

  isSelected(tokenSet: TokenSet): boolean {
    const { organization } = tokenSet;
    const setting = this.#deps.settings().organization;
    if (setting !== '*') return setting === organization;
    return organization ? this.#active?.alias === organization : !organizationsOf(tokenSet).length;
  }

  merge(stored: TokenSet | undefined, selected: TokenSet): TokenSet {
    const { organization, refresh_token, refreshExpiresAt, inDoubt, paused } = selected;
    if (!organization || !stored) return selected;
    const { access_token, id_token, scope, user, receivedAt, expiresAt, isRefused } = selected;
    // Tokens that expired long ago are of no use to any tab.
    const isWorthKeeping = ([, each]: [string, { expiresAt: number; isRefused?: boolean }]): boolean =>
      !!each.isRefused || each.expiresAt > this.#deps.clock.now() - 3600;
    const narrowed = {
      ...Object.fromEntries(Object.entries(stored.narrowed ?? {}).filter(isWorthKeeping)),
      ...((access_token || isRefused) && {
        [organization]: { access_token, id_token, scope, user, receivedAt, expiresAt, isRefused },
      }),
    };
    return { ...stored, refresh_token, refreshExpiresAt, inDoubt, paused, narrowed };
  }

  refreshScope({ organization, scope, askedScope = '' }: TokenSet): string | undefined {
    return (
      organization && withOrganizationScope(wordsIn(`${askedScope} ${scope}`), `organization:${organization}`)
    );
  }

  /** For an organization that the user has left, Keycloak answers 200 with no claim. */
  verify(refreshed: TokenSet): TokenSet {
    const { organization } = refreshed;
    return !organization || activeOrganizationOf(refreshed)?.alias === organization
      ? refreshed
      : { ...refreshed, ...NO_TOKEN, isRefused: true };
  }

  #aliasFor(stored: TokenSet, memberships: string[]): string | undefined {
    const setting = this.#deps.settings().organization;
    if (setting !== '*') return setting;
    const { sub } = stored.user;
    const usable = memberships.filter((alias) => !narrowedFor(stored, alias)?.isRefused);
    if (this.#awaited?.sub === sub && usable.includes(this.#awaited.alias)) this.choose(this.#awaited);
    // A page never moves to another organization by itself, even if the user has been removed from this one.
    if (this.#active?.sub === sub) return this.#active.alias;
    const chosen = this.#choices
      .map((record) => record.read())
      .find((choice) => choice?.sub === sub && usable.includes(choice.alias));
    const alias = chosen?.alias ?? usable[0] ?? memberships[0];
    if (alias) this.#remember({ sub, alias });
    return alias;
  }

  #remember(choice: Choice | undefined): void {
    this.#active = choice;
    for (const record of this.#choices) record.write(choice);
  }
}
