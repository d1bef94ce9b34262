import { toForm, withQuery, type Fields } from '../protocol/url.js';

/** Well under the 8 KiB at which common proxies answer 414. */
const MAX_URL_LENGTH = 4000;

export const samePath = (a: string, b: string): boolean => new URL(a).pathname === new URL(b).pathname;

export const replaceAddress = (address: string): void => history.replaceState(history.state, '', address);

/** Changes the address with no page load, and tells the page's router. */
export function showAddress(address: string, oldURL: string): void {
  replaceAddress(address);
  dispatchEvent(new PopStateEvent('popstate', { state: history.state as unknown }));
  if (new URL(address).hash !== new URL(oldURL).hash) {
    dispatchEvent(new HashChangeEvent('hashchange', { oldURL, newURL: address }));
  }
}

/** Leaves for an endpoint, with a form POST when the fields are too long for an address. */
export function leaveFor(action: string, fields: Fields): void {
  const address = withQuery(action, fields);
  if (address.length < MAX_URL_LENGTH) return location.assign(address);

  const form = Object.assign(document.createElement('form'), { method: 'post', action, target: '_self' });
  for (const [name, value] of toForm(fields)) {
    form.append(Object.assign(document.createElement('input'), { type: 'hidden', name, value }));
  }
  document.body.appendChild(form).submit();
}
