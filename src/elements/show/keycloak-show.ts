import { css, ReactiveElement, type PropertyDeclarations, type PropertyValues } from 'lit';
import { AuthError } from '../../oidc/errors.js';
import { textOf } from '../../oidc/values.js';
import { registry } from '../../session/page.js';
import { parseKeyword } from '../../session/shared/settings.js';
import { contentSnapshot, hasRoles } from '../../session/shared/snapshot.js';
import { create } from '../../ui/dom.js';
import { panels } from '../load-panels.js';
import { otherNamesOf, watchOtherNames } from '../other-names.js';
import { SessionController } from '../session-controller.js';
import { resetFields } from './reset-fields.js';
import { noteTyping, ownerOfRestoredText } from './restored-fields.js';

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
    hasAnyRole: { attribute: 'has-any-role' },
    clientId: { attribute: 'client-id' },
  };

  /** `signed-in` (default) or `signed-out`. */
  declare when: 'signed-in' | 'signed-out' | null | undefined;
  /** Roles that the user must all have. A client's is written `client:role`. */
  declare hasRole: string | string[] | null | undefined;
  /** Roles of which the user must have one. An empty list lets nobody in. */
  declare hasAnyRole: string | string[] | null | undefined;
  /** Picks one of several sessions. */
  declare clientId: string | null | undefined;

  readonly #controller: SessionController = new SessionController(this, {
    checkSettings: () => this.#checkSettings(),
    // At once, or the update would undo what the app's listeners write for the next identity.
    onChange: () => this.#hasIdentityEnded && this.performUpdate(),
  });
  /** A page that is morphed loses the templates' copies, and a parser or a framework may add a template late. */
  #children?: MutationObserver;

  /** The slot that shows: `''`, `'else'` or none. */
  #shown?: string;
  #nameError?: AuthError;
  /** Whose content the children are. */
  #identity: string | null = null;

  get #hasIdentityEnded(): boolean {
    const { view } = this.#controller;
    return !!view && !!this.#identity && this.#identity !== view.snapshot.identity;
  }

  constructor() {
    super();
    this.addEventListener('input', () => this.#identity && noteTyping(this.#identity));
    watchOtherNames(this, () => this.requestUpdate());
  }

  override connectedCallback(): void {
    super.connectedCallback();
    if (!this.#controller.view) this.#identity ??= ownerOfRestoredText();
    this.#children ??= new MutationObserver(() => this.requestUpdate());
    this.#children.observe(this, { childList: true });
  }

  override disconnectedCallback(): void {
    super.disconnectedCallback();
    this.#children?.disconnect();
  }

  protected override update(changed: PropertyValues): void {
    super.update(changed);
    const { view } = this.#controller;
    const snapshot = view && contentSnapshot(view);
    this.#nameError = this.#checkNames();
    const sides = snapshot && {
      'signed-in': hasRoles(snapshot, {
        roles: this.hasRole ?? undefined,
        anyRole: this.hasAnyRole ?? undefined,
      }),
      'signed-out': !snapshot.user,
    };
    const fits = this.#nameError
      ? undefined
      : sides?.[(textOf(this.when)?.toLowerCase() ?? 'signed-in') as 'signed-in'];
    const name = fits === true ? '' : fits === false ? 'else' : undefined;
    if (name !== this.#shown)
      this.renderRoot.replaceChildren(name === undefined ? '' : create('slot', { name }));
    this.#shown = name;
    // The app's own dialog may not cover the page.
    this.renderRoot.firstElementChild?.toggleAttribute('inert', !!view?.kept);
    // Children that are no template's copy stay in the page, so what a user has entered there must go.
    if (this.#hasIdentityEnded) this.#resetFields();
    if (view) this.#identity = view.snapshot.identity;
    if (snapshot && this.querySelector(':scope > template') && !panels.error) panels.start();
    panels.value?.stampTemplates(this, name, this.#identity ?? '');
  }

  #resetFields(): void {
    resetFields(this);
    // Chromium restores fields only once the page has loaded.
    if (document.readyState !== 'complete')
      addEventListener('pageshow', () => resetFields(this), { once: true });
  }

  #checkNames(): AuthError | undefined {
    const { when, hasRole, hasAnyRole, clientId } = this;
    const own = { when, hasRole, hasAnyRole, clientId };
    return registry.checkNames({ ...otherNamesOf(this), ...own }, 'attribute', Object.keys(own));
  }

  #checkSettings(): void {
    if (this.#nameError) throw this.#nameError;
    parseKeyword('when', this.when, 'signed-in', 'signed-out');
    // React and Vue put a template's children in the element, and not in its `content`.
    if (this.querySelector(':scope > template:not(:empty)'))
      throw new AuthError(
        'invalid_setting',
        'A <template> from JSX or a Vue component has no content to copy. Leave it out, or use a guard.',
      );
  }
}

declare global {
  interface HTMLElementTagNameMap {
    'keycloak-show': KeycloakShow;
  }
}
