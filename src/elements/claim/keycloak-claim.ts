import { html, LitElement, type PropertyDeclarations, type TemplateResult } from 'lit';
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
 * Writes one of the person's claims as text. Its children show where the claim is missing.
 *
 * @tagname keycloak-claim
 */
export class KeycloakClaim extends LitElement {
  static override properties: PropertyDeclarations = {
    name: {},
    clientId: { attribute: 'client-id' },
  };

  /** The claim, such as `given_name`. A dot reaches into an object: `address.country`. */
  declare name: string | null | undefined;
  /** Picks one of several sessions. */
  declare clientId: string | null | undefined;

  readonly #controller = new SessionController(this);

  protected override willUpdate(): void {
    this.#controller.update();
  }

  protected override render(): TemplateResult | undefined {
    const { session } = this.#controller;
    const text = asText(claimAt(session?.user, this.name?.trim() ?? ''));
    return session && (text ? html`<bdi>${text}</bdi>` : html`<slot></slot>`);
  }
}

declare global {
  interface HTMLElementTagNameMap {
    'keycloak-claim': KeycloakClaim;
  }
}
