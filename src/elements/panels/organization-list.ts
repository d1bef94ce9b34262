import { html, nothing, type ReactiveControllerHost, type TemplateResult } from 'lit';
import type { Organization } from '../../oidc/organizations.js';
import type { Session } from '../../session/first-stage/session.js';
import type { Labels } from '../../ui/locales/translations.js';

const nameOf = ({ name, alias }: Organization): string => name ?? alias;

/** The organizations in the account menu. Their names are fetched when it opens, and until then the aliases show. */
export class OrganizationList {
  readonly #host: ReactiveControllerHost;
  #loaded?: { sub: string; list: Organization[] };
  #wasOpen = false;

  constructor(host: ReactiveControllerHost) {
    this.#host = host;
  }

  render(session: Session | undefined, labels: Labels, isOpen: boolean): TemplateResult | undefined {
    const hasOpened = isOpen && !this.#wasOpen;
    this.#wasOpen = isOpen;
    const memberships = session?.engine?.memberships;
    if (!isOpen || !session?.engine || !session.user || !memberships) return undefined;
    const { sub } = session.user;
    const { log } = session.engine;
    if (hasOpened) {
      session.loadOrganizations().then((list) => {
        this.#loaded = { sub, list };
        this.#host.requestUpdate();
      }, log.swallow('Listing the organizations'));
    }

    const known =
      this.#loaded?.sub === sub ? this.#loaded.list : memberships.aliases.map((alias) => ({ alias }));
    const active = session.activeOrganization?.alias;
    // Sorted by alias, which is known at once, so that no row moves when the names arrive.
    const rows = known
      .filter(({ alias }) => memberships.canSwitch || alias === active)
      .sort((a, b) => a.alias.localeCompare(b.alias));
    const row = (organization: Organization): TemplateResult =>
      html`<button
        type="button"
        class="item"
        part="organization"
        aria-current=${organization.alias === active ? 'true' : nothing}
        @click=${() => session.switchOrganization(organization.alias).catch(log.swallow('Switching the organization'))}
      >
        <svg viewBox="0 0 24 24" aria-hidden="true"><path d="m5 12 5 5 9-10"></path></svg
        ><bdi translate="no">${nameOf(organization)}</bdi>
      </button>`;
    if (!rows.length) return undefined;
    return html`<div class="items" role="group" aria-labelledby="organizations">
      <span id="organizations" class="heading">${labels.organizations}</span>
      <div part="organizations">${rows.map(row)}</div>
    </div>`;
  }
}
