import { toForm, withQuery } from '../../oidc/url.js';
import { NAVIGATION_TIMEOUT_SECONDS, type Navigation, type NavigationRequest } from '../ports.js';
import { clock } from './clock.js';
import { firstStagePorts } from './first-stage-ports.js';
import { handToParent, loadInFrame } from './frame.js';
import { isFromCache, listen } from './page.js';
import { asPopup, handToOpener } from './popup.js';

/** Well under the 8 KiB at which common proxies answer 414. */
const MAX_URL_LENGTH = 4000;

const { replaceUrl } = firstStagePorts.navigation;

function showUrl(url: string, oldURL: string): void {
  replaceUrl(url);
  dispatchEvent(new PopStateEvent('popstate', { state: history.state as unknown }));
  if (new URL(url).hash !== new URL(oldURL).hash) {
    dispatchEvent(new HashChangeEvent('hashchange', { oldURL, newURL: url }));
  }
}

/** `location.replace()` would take the page from the cache, and with a fragment would load nothing. */
function reload(url: string): void {
  // This drops the history entry's state, and turns its POST into a GET.
  history.replaceState(null, '', url);
  // Only Firefox reads the argument. Without it, Firefox puts back what was typed into the page's fields.
  (location as { reload(forceGet: boolean): void }).reload(true);
}

function navigate({ url: action, fields, replace, isReload }: NavigationRequest): void {
  if (isReload) return reload(action);
  const [endpoint = action, fragment] = action.split('#');
  const url = fields ? withQuery(endpoint, fields) + (fragment ? `#${fragment}` : '') : action;
  if (!fields || url.length < MAX_URL_LENGTH) return location[replace ? 'replace' : 'assign'](url);

  const form = Object.assign(document.createElement('form'), { method: 'post', action, target: '_self' });
  for (const [name, value] of toForm(fields)) {
    form.append(Object.assign(document.createElement('input'), { type: 'hidden', name, value }));
  }
  document.body.appendChild(form).submit();
  // Removed later, because a form that is not in the document is not submitted.
  clock.after(NAVIGATION_TIMEOUT_SECONDS, () => form.remove());
}

const leave: Navigation['leave'] = (request) =>
  new Promise((resolve) => {
    const finish = (outcome: 'stayed' | 'returned'): void => {
      stopListening();
      resolve(outcome);
    };
    // Each navigation fires `beforeunload` once, so a second event means that another navigation has replaced this one.
    let askings = 0;
    const types = ['pagehide', 'pageshow', ...(request.onDiverted ? ['beforeunload'] : [])];
    const stopListening = listen(window, types, (event) => {
      if (event.type === 'pagehide') stopTimer();
      else if (isFromCache(event)) finish('returned');
      else if (event.type === 'beforeunload' && ++askings === 2) request.onDiverted?.();
    });
    navigate(request);
    // Started after navigating, because an unsaved-changes prompt blocks the script while it shows.
    const stopTimer = clock.after(NAVIGATION_TIMEOUT_SECONDS, () => finish('stayed'));
  });

export const navigation: Navigation = {
  ...firstStagePorts.navigation,
  showUrl,
  leave,
  asPopup,
  handToOpener,
  loadInFrame,
  handToParent,
};
