import { html, type TemplateResult } from 'lit';
import { isText } from '../protocol/bytes.js';
import type { AuthError } from '../protocol/errors.js';
import type { User } from '../protocol/id-token.js';
import type { Status } from '../session/types.js';
import type { Labels } from './labels.js';

export interface View {
  status: Status;
  user: User | null;
  error: AuthError | null;
  labels: Labels;
  /** False until the status changes after the first answer, so that a page load is not announced. */
  announce: boolean;
  renew: () => void;
}

/** The failures that one more renewal can clear. */
const OUTAGE = /^(network_error|timeout|server_error|invalid_response)$/;

const displayName = (user: User): string =>
  [user.name, user.preferred_username, user.email].find(isText) ?? user.sub;

/** The first letters of the first and the last word, with their accents. */
function initials(name: string): string {
  const letters = name.match(/(?<=^|\s)[\p{L}\p{N}]\p{M}*/gu) ?? [...name].slice(0, 1);
  return `${letters.shift()}${letters.pop() ?? ''}`.toUpperCase();
}

const person = (name: string): TemplateResult =>
  html`<span part="user"
    ><span class="initials" aria-hidden="true">${initials(name)}</span
    ><bdi class="name" title=${name}>${name}</bdi></span
  >`;

/** One button serves every state, so that it keeps the focus. It still works while redirecting, which can be called off. */
function controls({ status, user, error, labels }: View): TemplateResult {
  const action = user ? 'logout' : 'login';
  return html`${user && person(displayName(user))}<button
      type="button"
      part="${action}-button"
      data-action=${action}
      aria-busy=${status === 'redirecting'}
    >
      ${labels[error && !user ? 'retry' : action]}
    </button>`;
}

/** As large as the sign-in button, so that nothing moves when that arrives. */
const placeholder = ({ labels }: View): TemplateResult =>
  html`<span class="placeholder" role="img" aria-label=${labels.loading}><span>${labels.login}</span></span>`;

function problem({ user, labels, renew }: View, { code, message, hint }: AuthError): TemplateResult {
  const retry = html`<button type="button" @click=${renew}>${labels.retry}</button>`;
  const details = html`<details lang="en" dir="ltr">
    <summary>${code}</summary>
    ${hint}
  </details>`;
  return html`<div part="error">
    <span role="alert" dir="auto">${labels.error || message}</span>${user && OUTAGE.test(code) ? retry : ''}${
      /^(localhost|127\.0\.0\.1|\[::1])$/.test(location.hostname) ? details : ''
    }
  </div>`;
}

export function view(state: View): TemplateResult {
  const { status, user, error, labels, announce } = state;
  const slot = status === 'loading' ? status : user ? 'signed-in' : 'signed-out';
  const spoken = user ? `${labels.signedIn}: ${displayName(user)}` : labels.signedOut;
  const settled = status.startsWith('signed');
  return html`<slot class="row" name=${slot}>${(status === 'loading' ? placeholder : controls)(state)}</slot
    >${settled && error ? problem(state, error) : ''}<span class="spoken" role="status"
      >${settled && announce ? spoken : ''}</span
    >`;
}
