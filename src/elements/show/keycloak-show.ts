import { css, ReactiveElement, type PropertyDeclarations, type PropertyValues } from 'lit';
import { textOf } from '../../oidc/values.js';
import { parseKeyword } from '../../session/shared/settings.js';
import { hasRoles } from '../../session/shared/snapshot.js';
import { create } from '../dom.js';
import { panels } from '../load-panels.js';
import { SessionController } from '../session-controller.js';

/**
 * Shows its children only to those whom they are for. Hiding is not authorization: the server has to check too.
 *
 * @tagname keycloak-show
 *
 * @slot else - Shown to everyone else, once it is known who is signed in.
 */
export class KeycloakShow extends ReactiveElement {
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
  /** Roles that the user must all have. A client's is written `client:role`. */
  declare hasRole: string | string[] | null | undefined;
  /** Picks one of several sessions. */
  declare clientId: string | null | undefined;

  readonly #controller = new SessionController(this, () =>
    parseKeyword('when', this.when, 'signed-in', 'signed-out'),
  );

  /** The slot that shows: `''`, `'else'` or none. */
  #shown?: string;

  protected override update(changed: PropertyValues): void {
    super.update(changed);
    const { snapshot } = this.#controller;
    const sides = snapshot && {
      'signed-in': hasRoles(snapshot, this.hasRole ?? undefined),
      'signed-out': !snapshot.user,
    };
    const fits = sides?.[(textOf(this.when)?.toLowerCase() ?? 'signed-in') as 'signed-in'];
    const name = fits === true ? '' : fits === false ? 'else' : undefined;
    if (name !== this.#shown)
      this.renderRoot.replaceChildren(name === undefined ? '' : create('slot', { name }));
    this.#shown = name;
    if (snapshot && this.querySelector(':scope > template') && !panels.error) panels.start();
    panels.value?.stampTemplates(this, name, snapshot?.user?.sub);
  }
}

declare global {
  interface HTMLElementTagNameMap {
    'keycloak-show': KeycloakShow;
  }
}
