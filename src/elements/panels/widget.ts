import { render, type ReactiveController, type ReactiveElement } from 'lit';
import type { AuthError } from '../../oidc/errors.js';
import type { SessionOptions, Status } from '../../session/shared/types.js';
import type { Labels } from '../locales/translations.js';
import { Binding } from '../login/binding.js';
import type { Controls } from '../login/controls.js';
import type { FirstLink } from '../login/first-link.js';
import { readAppearance, type Appearance } from './appearance.js';
import { focusedIn, keepFocus } from './focus.js';
import { showIdleDialog } from './idle-dialog.js';
import { Menu } from './menu.js';
import { OrganizationList } from './organization-list.js';
import { panelStyles } from './panel-styles.js';
import { errorPanel, menuPanel, picture, spokenStatus } from './panel-views.js';
import { Placement } from './placement.js';

interface Host extends ReactiveElement {
  variant?: string | null;
  labels?: Partial<Labels> | string | null;
}

/** The part of `<keycloak-login>` that comes with the second stage: validation, the menu, errors and focus. */
export class Widget implements ReactiveController {
  readonly binding: Binding;
  readonly menu: Menu;
  readonly #controls: Controls;
  readonly #organizations: OrganizationList;
  #appearance: Appearance = readAppearance({});
  readonly #host: Host;
  readonly #langObserver: MutationObserver;
  #dismissed: AuthError | null = null;
  #firstAnswer?: Status | 'changed';
  #hadFocus = false;

  constructor(host: Host, link: FirstLink, controls: Controls, readOptions: () => SessionOptions) {
    this.#controls = controls;
    this.#host = host;
    this.binding = new Binding(host, link, {
      readSettings: () => {
        const options = readOptions();
        const { appearanceError, ...appearance } = readAppearance(host, options.uiLocales ?? undefined);
        this.#appearance = appearance;
        return { options, appearanceError };
      },
      warn: (session) => showIdleDialog(host, session, this.#appearance.labels),
    });
    this.#langObserver = new MutationObserver(() => host.requestUpdate('lang', null));
    this.menu = new Menu(host);
    this.#organizations = new OrganizationList(host);
    controls.button.addEventListener('keydown', (event) => this.#hasMenu && this.menu.onKeydown(event));
    host.addController(new Placement(host));
    host.addController(this);
  }

  hostConnected(): void {
    this.#langObserver.observe(document, { subtree: true, attributeFilter: ['lang'] });
    // Test DOMs have no adopted style sheets. It goes second, so that a subclass's styles win.
    const root = this.#host.renderRoot as Partial<ShadowRoot>;
    const [first, ...rest] = root.adoptedStyleSheets ?? [];
    const sheet = first && panelStyles.styleSheet;
    if (sheet && !rest.includes(sheet)) root.adoptedStyleSheets = [first, sheet, ...rest];
  }

  hostDisconnected(): void {
    this.#langObserver.disconnect();
    this.binding.detach();
  }

  hostUpdate(): void {
    this.#hadFocus = !!focusedIn(this.#host);
    const { status, tokens } = this.binding.snapshot;
    if (status === 'loading') return;
    const hasChanged = tokens?.reason === 'login' || (this.#firstAnswer ?? status) !== status;
    this.#firstAnswer = hasChanged ? 'changed' : status;
  }

  hostUpdated(): void {
    if (this.#hadFocus) keepFocus(this.#host);
  }

  draw(): void {
    const { menu, binding } = this;
    const { snapshot, session } = binding;
    const { labels } = this.#appearance;
    const controls = this.#controls;
    const error = snapshot.error === this.#dismissed ? null : snapshot.error;
    controls.draw({
      snapshot,
      labels,
      hasMenu: this.#hasMenu,
      isMenuOpen: menu.isOpen,
      offersRetry: error?.recoverable,
    });
    const user = this.#hasMenu ? snapshot.user : null;
    if (user && controls.avatar) render(picture(user, menu), controls.avatar);
    render(
      user &&
        menuPanel(
          user,
          labels,
          menu,
          menu.isOpen ? session?.accountUrl : null,
          this.#organizations.render(session, labels, menu.isOpen),
        ),
      controls.slot,
    );
    render(this.#messages(error), this.#host.renderRoot);
  }

  get #hasMenu(): boolean {
    const { user, status } = this.binding.snapshot;
    return !!user && status !== 'loading' && this.#appearance.variant === 'menu';
  }

  /** The error box, and the status for screen readers. A page load is not announced. */
  #messages(error: AuthError | null): unknown[] {
    const { status, user } = this.binding.snapshot;
    const { labels } = this.#appearance;
    const isSettled = status.startsWith('signed');
    const actions = {
      retry: () => void Promise.allSettled([this.binding.session?.getToken({ force: true })]),
      dismiss: () => {
        this.#dismissed = error;
        this.#host.requestUpdate();
      },
    };
    return [
      isSettled && error ? errorPanel(error, user, labels, this.menu, actions) : '',
      spokenStatus(user, labels, isSettled && this.#firstAnswer === 'changed'),
    ];
  }
}
