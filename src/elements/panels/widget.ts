import { render, unsafeCSS, type ReactiveController, type ReactiveElement } from 'lit';
import type { AuthError } from '../../oidc/errors.js';
import type { Session } from '../../session/first-stage/session.js';
import type { Snapshot, Status } from '../../session/shared/types.js';
import { nearestLang } from '../../ui/locales/button-labels.js';
import type { Labels } from '../../ui/locales/translations.js';
import { surfaceStyles } from '../../ui/styles.js';
import type { Controls } from '../login/controls.js';
import { readAppearance, type Appearance } from './appearance.js';
import { focusedIn, keepFocus } from './focus.js';
import { showIdleDialog } from './idle-dialog.js';
import { Menu } from './menu.js';
import { OrganizationList } from './organization-list.js';
import { panelStyles } from './panel-styles.js';
import { errorPanel, idleNotice, menuPanel, picture, spokenStatus } from './panel-views.js';
import { Placement } from './placement.js';

const styles = unsafeCSS(surfaceStyles + panelStyles);

interface Host extends ReactiveElement {
  variant?: string | null;
  labels?: Partial<Labels> | string | null;
}

/** What the widget needs of the element's link to its session. */
interface Link {
  readonly snapshot: Snapshot;
  readonly session?: Session;
  setAppearanceError(error?: AuthError): void;
}

/** The part of `<keycloak-login>` that comes after the first answer: the menu, errors, dialogs and focus. */
export class Widget implements ReactiveController {
  readonly menu: Menu;
  readonly #link: Link;
  readonly #controls: Controls;
  readonly #organizations: OrganizationList;
  #appearance: Appearance = readAppearance({});
  readonly #host: Host;
  readonly #langObserver: MutationObserver;
  /** The errors and sign-out notices that the user has dismissed. */
  readonly #dismissed = new WeakSet<object>();
  #firstAnswer?: Status | 'changed';
  #hadFocus = false;

  constructor(host: Host, link: Link, controls: Controls) {
    this.#controls = controls;
    this.#host = host;
    this.#link = link;
    this.#langObserver = new MutationObserver(() => host.requestUpdate('lang', null));
    this.menu = new Menu(host);
    this.#organizations = new OrganizationList(host);
    controls.button.addEventListener('keydown', (event) => this.#hasMenu && this.menu.onKeydown(event));
    host.addController(new Placement(host));
    host.addController(this);
  }

  hostConnected(): void {
    this.#langObserver.observe(document, { subtree: true, attributeFilter: ['lang'] });
    // Test DOMs have no adopted style sheets. This sheet goes second, so that a subclass's styles win.
    const root = this.#host.renderRoot as Partial<ShadowRoot>;
    const [first, ...rest] = root.adoptedStyleSheets ?? [];
    const sheet = first && styles.styleSheet;
    if (sheet && !rest.includes(sheet)) root.adoptedStyleSheets = [first, sheet, ...rest];
  }

  hostDisconnected(): void {
    this.#langObserver.disconnect();
  }

  hostUpdate(): void {
    const { appearanceError, ...appearance } = readAppearance(this.#host, nearestLang(this.#host));
    this.#appearance = appearance;
    this.#link.setAppearanceError(appearanceError);
    this.#hadFocus = !!focusedIn(this.#host);
    const { status, tokens } = this.#link.snapshot;
    if (status === 'loading') return;
    const hasChanged = tokens?.reason === 'login' || (this.#firstAnswer ?? status) !== status;
    this.#firstAnswer = hasChanged ? 'changed' : status;
  }

  hostUpdated(): void {
    if (this.#hadFocus) keepFocus(this.#host);
  }

  warn(session: Session): void {
    showIdleDialog(this.#host, session, this.#appearance.labels);
  }

  draw(): void {
    const { menu } = this;
    const { snapshot, session } = this.#link;
    const { labels } = this.#appearance;
    const controls = this.#controls;
    const error = snapshot.error && this.#dismissed.has(snapshot.error) ? null : snapshot.error;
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
    const { user, status } = this.#link.snapshot;
    return !!user && status !== 'loading' && this.#appearance.variant === 'menu';
  }

  /** The error box, the notice, and the status for screen readers. A page load is not announced. */
  #messages(error: AuthError | null): unknown[] {
    const { status, user } = this.#link.snapshot;
    const { labels } = this.#appearance;
    const isSettled = status.startsWith('signed');
    const end = this.#link.session?.view.lastEnd;
    const dismiss = (): void => {
      this.#dismissed.add(error ?? end ?? {});
      this.#host.requestUpdate();
    };
    const retry = (): void =>
      void Promise.allSettled([this.#link.session?.call((engine, call) => engine.retry(call))]);
    const hasNotice =
      !error && status === 'signed-out' && end?.reason === 'idle' && !this.#dismissed.has(end);
    return [
      isSettled && error ? errorPanel(error, user, labels, this.menu, { retry, dismiss }) : '',
      hasNotice ? idleNotice(labels, this.menu, dismiss) : '',
      spokenStatus(user, labels, isSettled && this.#firstAnswer === 'changed'),
    ];
  }
}
