import { css, html, LitElement, type PropertyDeclarations, type TemplateResult } from 'lit';
import { SessionController } from '../session-controller.js';
import { parseKeyword } from '../login/appearance.js';

/**
 * Shows its children only to those whom they are for. Hiding is not authorization: the server has to check too.
 *
 * @tagname keycloak-show
 *
 * @slot else - Shown to everyone else, once it is known who is there.
 */
export class KeycloakShow extends LitElement {
  static override styles = css`
    :host(:not([hidden])) {
      display: contents;
    }
  `;

  static override properties: PropertyDeclarations = {
    when: {},
    hasRole: { attribute: 'has-role' },
    clientId: { attribute: 'client-id' },
  };

  /** `signed-in` (default) or `signed-out`. */
  declare when: 'signed-in' | 'signed-out' | null | undefined;
  /** Roles that the person must all have. A client's is written `client:role`. */
  declare hasRole: string | string[] | null | undefined;
  /** Picks one of several sessions. */
  declare clientId: string | null | undefined;

  #wantsUser = true;
  readonly #controller = new SessionController(this, () => {
    this.#wantsUser = parseKeyword('when', this.when, ['signed-in', 'signed-out']) === 'signed-in';
  });

  protected override willUpdate(): void {
    this.#controller.update();
  }

  protected override render(): TemplateResult | undefined {
    const { session } = this.#controller;
    if (!session) return undefined;
    const fits = this.#wantsUser ? session.permits({ roles: this.hasRole ?? undefined }) : !session.user;
    return html`<slot name=${fits ? '' : 'else'}></slot>`;
  }
}

declare global {
  interface HTMLElementTagNameMap {
    'keycloak-show': KeycloakShow;
  }
}
