import { css, ReactiveElement, type PropertyDeclarations, type PropertyValues } from 'lit';
import { textOf } from '../../oidc/values.js';
import { parseKeyword } from '../../session/shared/settings.js';
import { contentSnapshot, hasRoles } from '../../session/shared/snapshot.js';
import { create } from '../../ui/dom.js';
import { panels } from '../load-panels.js';
import { SessionController } from '../session-controller.js';

function clearFields(host: HTMLElement): void {
  for (const field of host.querySelectorAll<HTMLInputElement>('input, textarea')) {
    if (/^(checkbox|radio)$/.test(field.type)) field.checked = field.defaultChecked;
    else field.value = field.type === 'file' ? '' : field.defaultValue;
  }
  for (const option of host.querySelectorAll('option')) option.selected = option.defaultSelected;
}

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
    slot[inert] {
      visibility: hidden;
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
  /** The user whose session has expired, and whose content is kept. */
  #keptFor?: string;

  protected override update(changed: PropertyValues): void {
    super.update(changed);
    const { view } = this.#controller;
    const snapshot = view && contentSnapshot(view);
    const sides = snapshot && {
      'signed-in': hasRoles(snapshot, this.hasRole ?? undefined),
      'signed-out': !snapshot.user,
    };
    const fits = sides?.[(textOf(this.when)?.toLowerCase() ?? 'signed-in') as 'signed-in'];
    const name = fits === true ? '' : fits === false ? 'else' : undefined;
    if (name !== this.#shown)
      this.renderRoot.replaceChildren(name === undefined ? '' : create('slot', { name }));
    this.#shown = name;
    // The app's own dialog may not cover the page.
    this.renderRoot.firstElementChild?.toggleAttribute('inert', !!view?.kept);
    // Children that are no template's copy stay in the page, so what a user has entered there must go.
    if (this.#keptFor && this.#keptFor !== snapshot?.user?.sub) clearFields(this);
    this.#keptFor = view?.kept?.user?.sub;
    if (snapshot && this.querySelector(':scope > template') && !panels.error) panels.start();
    panels.value?.stampTemplates(this, name, snapshot?.user?.sub);
  }
}

declare global {
  interface HTMLElementTagNameMap {
    'keycloak-show': KeycloakShow;
  }
}
