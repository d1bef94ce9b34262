import { html, nothing, type TemplateResult } from 'lit';
import { isText } from '../../oidc/bytes.js';
import { isOutage, type AuthError } from '../../oidc/errors.js';
import type { User } from '../../oidc/id-token.js';
import { parseUrl } from '../../oidc/url.js';
import type { Status } from '../../session/core/types.js';
import { errorText } from '../locales/labels.js';
import type { Appearance } from './appearance.js';
import type { Menu } from './menu.js';

export interface View extends Appearance {
  status: Status;
  user: User | null;
  error: AuthError | null;
  accountUrl: string | null;
  /** False until the status changes after the first answer, so that a page load is not announced. */
  announce: boolean;
  menu: Menu;
  renew: () => void;
  dismiss: () => void;
}

const ICONS = {
  account: 'M12 12a4 4 0 1 0 0-8 4 4 0 0 0 0 8ZM5 20c1-3 3.5-4.5 7-4.5s6 1.5 7 4.5',
  logout: 'M10 4H6a2 2 0 0 0-2 2v12a2 2 0 0 0 2 2h4M10 12h10m-4-4 4 4-4 4',
  dismiss: 'm7 7 10 10M17 7 7 17',
};

const icon = (name: keyof typeof ICONS): TemplateResult =>
  html`<svg class=${name} viewBox="0 0 24 24" aria-hidden="true"><path d=${ICONS[name]}></path></svg>`;

const displayName = (user: User): string =>
  [user.name, user.preferred_username, user.email].find(isText) ?? user.sub;

/** The first letters of the first and the last word, with their accents. */
function initials(name: string): string {
  const letters = name.match(/(?<=^|\s)[\p{L}\p{N}]\p{M}*/gu) ?? [...name].slice(0, 1);
  return `${letters.shift()}${letters.pop() ?? ''}`.toUpperCase();
}

function pictureOf({ picture }: User): string | undefined {
  const url = isText(picture) ? parseUrl(picture, location.href) : undefined;
  return url?.protocol === 'https:' || url?.origin === location.origin ? url.href : undefined;
}

/** The picture lies over the initials, which show until it has loaded. */
function avatar({ variant, menu }: View, user: User): TemplateResult {
  const picture = variant === 'menu' && pictureOf(user);
  const image = html`<img
    alt=""
    referrerpolicy="no-referrer"
    src=${picture || nothing}
    @error=${menu.onPictureError}
  />`;
  return html`<span part="avatar" class="initials" aria-hidden="true"
    >${initials(displayName(user))}${picture && picture !== menu.brokenPicture ? image : ''}</span
  >`;
}

const name = (user: User): TemplateResult =>
  html`<bdi part="name" class="name" title=${displayName(user)}>${displayName(user)}</bdi>`;

/** One button serves every state, so that it keeps the focus. It still works while redirecting, which can be called off. */
function inline(state: View): TemplateResult {
  const { status, user, error, labels } = state;
  const action = user ? 'logout' : 'login';
  const label = error?.recoverable && !user ? 'retry' : action;
  return html`${user && html`<span part="user"><span class="person">${avatar(state, user)}${name(user)}</span></span>`}<button
      type="button"
      class="button ${user ? 'quiet' : 'primary'} ${label}"
      part="${action}-button"
      data-action=${action}
      aria-busy=${status === 'redirecting'}
    >
      ${labels[label]}
    </button>`;
}

function accountMenu(state: View, user: User): TemplateResult {
  const { labels, menu, accountUrl } = state;
  const email =
    isText(user.email) && user.email !== displayName(user)
      ? html`<bdi class="email" title=${user.email}>${user.email}</bdi>`
      : '';
  const account = html`<a class="item" href=${accountUrl ?? nothing}>${icon('account')}${labels.account}</a>`;
  return html`<button
      type="button"
      part="menu-button"
      aria-label="${labels.menu}: ${displayName(user)}, ${initials(displayName(user))}"
      aria-expanded=${menu.isOpen}
      aria-controls="menu"
      @click=${menu.toggle}
      @keydown=${menu.onKeydown}
    >
      ${avatar(state, user)}
    </button>
    <div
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
      <div part="user">
        ${menu.isOpen ? avatar(state, user) : ''}<span class="identity">${name(user)}${email}</span>
      </div>
      <div class="items">${accountUrl ? account : ''}<slot name="menu"></slot></div>
      <div class="items">
        <button type="button" class="item" part="logout-button" data-action="logout">
          ${icon('logout')}${labels.logout}
        </button>
      </div>
    </div>`;
}

/** As large as the sign-in button, so that nothing moves when that arrives. */
const placeholder = ({ labels }: View): TemplateResult =>
  html`<span class="button placeholder" role="img" aria-label=${labels.loading}
    ><span>${labels.login}</span></span
  >`;

function errorPanel({ user, labels, menu, renew, dismiss }: View, error: AuthError): TemplateResult {
  const retry = html`<button type="button" class="button outlined" @click=${renew}>${labels.retry}</button>`;
  const details = html`<details lang="en" dir="ltr">
    <summary>${error.code}</summary>
    ${error.hint}
  </details>`;
  const isDeveloper = /^(localhost|127\.0\.0\.1|\[::1])$/.test(location.hostname);
  return html`<div
    part="error"
    class="panel surface"
    popover="manual"
    ?hidden=${menu.isOpen}
    @keydown=${({ key }: KeyboardEvent) => key === 'Escape' && dismiss()}
  >
    <div class="message">
      <span role="alert" dir="auto">${errorText(labels, error)}</span
      >${user && isOutage(error) ? retry : ''}${isDeveloper ? details : ''}
    </div>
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

function controls(state: View): TemplateResult {
  const { status, user, variant } = state;
  if (status === 'loading') return placeholder(state);
  return user && variant === 'menu' ? accountMenu(state, user) : inline(state);
}

export function view(state: View): TemplateResult {
  const { status, user, error, labels, announce } = state;
  const slot = status === 'loading' ? status : user ? 'signed-in' : 'signed-out';
  const spoken = user ? `${labels.signedIn}: ${displayName(user)}` : labels.signedOut;
  const settled = status.startsWith('signed');
  return html`<slot class="row" name=${slot}>${controls(state)}</slot
    >${settled && error ? errorPanel(state, error) : ''}<span class="spoken" role="status"
      >${settled && announce ? spoken : ''}</span
    >`;
}
