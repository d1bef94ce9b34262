import { toForm, withQuery } from '../../oidc/url.js';
import { LEAVING_SECONDS, type Departure, type Navigation } from '../ports.js';
import { clock } from './clock.js';
import { isFromCache, listen } from './page.js';
import { handToOpener, openPopup } from './popup.js';

/** Well under the 8 KiB at which common proxies answer 414. */
const MAX_URL_LENGTH = 4000;

const replaceAddress = (address: string): void => history.replaceState(history.state, '', address);

function showAddress(address: string, oldURL: string): void {
  replaceAddress(address);
  dispatchEvent(new PopStateEvent('popstate', { state: history.state as unknown }));
  if (new URL(address).hash !== new URL(oldURL).hash) {
    dispatchEvent(new HashChangeEvent('hashchange', { oldURL, newURL: address }));
  }
}

function navigate({ address: action, fields, replace }: Departure): void {
  const [endpoint = action, fragment] = action.split('#');
  const address = fields ? withQuery(endpoint, fields) + (fragment ? `#${fragment}` : '') : action;
  if (!fields || address.length < MAX_URL_LENGTH) return location[replace ? 'replace' : 'assign'](address);

  const form = Object.assign(document.createElement('form'), { method: 'post', action, target: '_self' });
  for (const [name, value] of toForm(fields)) {
    form.append(Object.assign(document.createElement('input'), { type: 'hidden', name, value }));
  }
  document.body.appendChild(form).submit();
  // Not at once: a form that is out of the document is not sent.
  clock.after(LEAVING_SECONDS, () => form.remove());
}

const leave: Navigation['leave'] = (departure) =>
  new Promise((resolve) => {
    const finish = (outcome: 'stayed' | 'returned'): void => {
      stopListening();
      resolve(outcome);
    };
    // Each navigation asks once before it unloads the page, so a second asking is another's.
    let askings = 0;
    const types = ['pagehide', 'pageshow', ...(departure.onDiverted ? ['beforeunload'] : [])];
    const stopListening = listen(window, types, (event) => {
      if (event.type === 'pagehide') stopTimer();
      else if (isFromCache(event)) finish('returned');
      else if (event.type === 'beforeunload' && ++askings === 2) departure.onDiverted?.();
    });
    navigate(departure);
    // Only now, because a prompt about unsaved changes holds the script up for as long as it shows.
    const stopTimer = clock.after(LEAVING_SECONDS, () => finish('stayed'));
  });

export const navigation: Navigation = { replaceAddress, showAddress, leave, openPopup, handToOpener };
