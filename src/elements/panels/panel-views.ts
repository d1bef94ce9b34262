import { html, type TemplateResult } from 'lit';
import { isOutage, type AuthError } from '../../oidc/errors.js';
import type { User } from '../../oidc/id-token.js';
import { parseUrl } from '../../oidc/url.js';
import { isText } from '../../oidc/values.js';
import { errorText } from '../../ui/locales/labels.js';
import type { Labels } from '../../ui/locales/translations.js';
import { displayName, initials } from '../login/controls.js';
import type { Menu } from './menu.js';

const ICONS = {
  account: 'M12 12a4 4 0 1 0 0-8 4 4 0 0 0 0 8ZM5 20c1-3 3.5-4.5 7-4.5s6 1.5 7 4.5',
  logout: 'M10 4H6a2 2 0 0 0-2 2v12a2 2 0 0 0 2 2h4M10 12h10m-4-4 4 4-4 4',
  dismiss: 'm7 7 10 10M17 7 7 17',
};

const icon = (name: keyof typeof ICONS): TemplateResult =>
  html`<svg class=${name} viewBox="0 0 24 24" aria-hidden="true"><path d=${ICONS[name]}></path></svg>`;

/** The picture covers the initials, which show until it has loaded. */
export function picture(user: User, menu: Menu): TemplateResult | undefined {
  const url = isText(user.picture) ? parseUrl(user.picture, location.href) : undefined;
  const isAllowed = url?.protocol === 'https:' || url?.origin === location.origin;
  if (!isAllowed || url.href === menu.brokenPicture) return undefined;
  return html`<img alt="" referrerpolicy="no-referrer" src=${url.href} @error=${menu.onPictureError} />`;
}

export function menuPanel(
  user: User,
  labels: Labels,
  menu: Menu,
  accountUrl?: string | null,
  section?: TemplateResult,
): TemplateResult {
  const name = displayName(user);
  const avatar = html`<span part="avatar" class="initials" aria-hidden="true"
    >${initials(name)}${picture(user, menu)}</span
  >`;
  const hasEmail = isText(user.email) && user.email !== name;
  const email = hasEmail ? html`<bdi class="email" title=${user.email}>${user.email}</bdi>` : '';
  const account =
    accountUrl && html`<a class="item" href=${accountUrl}>${icon('account')}${labels.account}</a>`;
  return html`<div
    id="menu"
    part="menu"
    class="panel surface"
    popover="manual"
    role="group"
    aria-label=${labels.menu}
    ?hidden=${!menu.isOpen}
    @click=${menu.onClick}
    @keydown=${menu.onKeydown}
  >
    <div part="user" translate="no">
      ${menu.isOpen ? avatar : ''}<span class="identity"
        ><bdi part="name" class="name" title=${name}>${name}</bdi>${email}</span
      >
    </div>
    ${section}
    <div class="items">${account}<slot name="menu"></slot></div>
    <div class="items">
      <button type="button" class="item" part="logout-button" data-action="logout">
        ${icon('logout')}${labels.logout}
      </button>
    </div>
  </div>`;
}

export function errorPanel(
  error: AuthError,
  user: User | null,
  labels: Labels,
  menu: Menu,
  { retry, dismiss }: Record<'retry' | 'dismiss', () => void>,
): TemplateResult {
  const retryButton = html`<button type="button" class="button outlined" @click=${retry}>
    ${labels.retry}
  </button>`;
  const details = html`<details lang="en" dir="ltr">
    <summary>${error.code}</summary>
    ${error.hint}
  </details>`;
  const isDeveloper = /^(localhost|127\.0\.0\.1|\[::1])$/.test(location.hostname);
  const message = html`<span role="alert" dir="auto">${errorText(labels, error)}</span
    >${user && isOutage(error) ? retryButton : ''}${isDeveloper ? details : ''}`;
  return messagePanel('error', message, labels, menu, dismiss);
}

export const idleNotice = (labels: Labels, menu: Menu, dismiss: () => void): TemplateResult =>
  messagePanel(
    'notice',
    html`<span role="alert" dir="auto">${labels.idleNotice}</span>`,
    labels,
    menu,
    dismiss,
  );

function messagePanel(
  part: string,
  message: TemplateResult,
  labels: Labels,
  menu: Menu,
  dismiss: () => void,
): TemplateResult {
  return html`<div
    part=${part}
    class="panel surface"
    popover="manual"
    ?hidden=${menu.isOpen}
    @keydown=${({ key }: KeyboardEvent) => key === 'Escape' && dismiss()}
  >
    <div class="message">${message}</div>
    <button
      type="button"
      class="button quiet"
      part="dismiss-button"
      aria-label=${labels.dismiss}
      @click=${dismiss}
    >
      ${icon('dismiss')}
    </button>
  </div>`;
}

export function spokenStatus(user: User | null, labels: Labels, isAnnounced: boolean): TemplateResult {
  const text = user ? `${labels.signedIn}: ${displayName(user)}` : labels.signedOut;
  return html`<span class="spoken" role="status">${isAnnounced ? text : ''}</span>`;
}
