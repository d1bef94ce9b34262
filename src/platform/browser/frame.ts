import { noop, type Navigation, type Stop } from '../ports.js';
import { clock } from './clock.js';
import { listen } from './page.js';

/** How long a frame that has loaded gets to answer. An app that is served there may have scripts yet to load. */
const ANSWER_SECONDS = 1;

export const handToParent: Navigation['handToParent'] = (url) => parent.postMessage(url, location.origin);

export const loadInFrame: Navigation['loadInFrame'] = (url, origin, accepts, seconds) =>
  new Promise((resolve) => {
    const frame = Object.assign(document.createElement('iframe'), { src: url, title: 'keycloak-login' });
    frame.style.display = 'none';
    // It may not navigate this page or open a window.
    frame.setAttribute('sandbox', 'allow-scripts allow-same-origin allow-storage-access-by-user-activation');
    const finish = (text?: string): void => {
      stopListening();
      stopTimer();
      stopGrace();
      frame.remove();
      resolve(text);
    };
    const stopListening = listen(window, ['message'], (event) => {
      const { source, data, origin: sender } = event as MessageEvent<unknown>;
      if (source === frame.contentWindow && sender === origin && typeof data === 'string' && accepts(data))
        finish(data);
    });
    const stopTimer = clock.after(seconds, () => finish());
    let stopGrace: Stop = noop;
    // Our page posts its result as it loads. A frame that posts nothing has loaded another page or an error.
    if (origin === location.origin)
      frame.onload = () => {
        stopGrace();
        stopGrace = clock.after(ANSWER_SECONDS, () => finish());
      };
    // Not in the body, which a framework may be hydrating or may replace.
    document.documentElement.append(frame);
  });
