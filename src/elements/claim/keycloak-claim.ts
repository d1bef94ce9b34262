import { ReactiveElement, type PropertyDeclarations, type PropertyValues } from 'lit';
import { create } from '../../ui/dom.js';
import { SessionController } from '../session-controller.js';

/** A claim's own name may hold dots, as a URL does, so the longest name that begins the path is taken. */
function claimAt(claims: unknown, path: string): unknown {
  if (typeof claims !== 'object' || !claims) return undefined;
  const fitting = Object.entries(claims).filter(([name]) => `${path}.`.startsWith(`${name}.`));
  const [[name, value] = []] = fitting.sort(([a], [b]) => b.length - a.length);
  return name === undefined || name === path ? value : claimAt(value, path.slice(name.length + 1));
}

const asText = (value: unknown): string =>
  [value]
    .flat()
    .filter((each) => ['string', 'number', 'boolean'].includes(typeof each))
    .join(', ');

/**
 * Writes one of the user's claims as text. Its children show where the claim is missing.
 *
 * @tagname keycloak-claim
 */
export class KeycloakClaim extends ReactiveElement {
  static override properties: PropertyDeclarations = {
    name: {},
    clientId: { attribute: 'client-id' },
  };

  /** The claim, such as `given_name`. A dot reaches into an object: `address.country`. */
  declare name: string | null | undefined;
  /** Picks one of several sessions. */
  declare clientId: string | null | undefined;

  readonly #controller = new SessionController(this);

  #shown?: string;

  protected override update(changed: PropertyValues): void {
    super.update(changed);
    const snapshot = this.#controller.view?.snapshot;

    const name = this.name?.trim() ?? '';
    const text =
      snapshot &&
      asText((name === 'organization' && snapshot.activeOrganization?.alias) || claimAt(snapshot.user, name));
    if (text === this.#shown) return;
    this.#shown = text;
    this.renderRoot.replaceChildren(
      text ? create('bdi', { translate: 'no' }, text) : snapshot ? create('slot') : '',
    );
  }
}

declare global {
  interface HTMLElementTagNameMap {
    'keycloak-claim': KeycloakClaim;
  }
}
