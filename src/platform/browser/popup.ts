import { parseUrl } from '../../oidc/url.js';
import { isText } from '../../oidc/values.js';
import { noop, TRANSACTION_SECONDS, type Popup, type PopupWindow, type Stop } from '../ports.js';
import { clock } from './clock.js';
import { listen } from './page.js';

// The two windows talk in two ways, because each can be cut: an opener policy takes away window.opener,
// and storage partitioning keeps a frame's channels from its popup. The popup sends its query, and the
// opener answers with the next URL to visit, or with nothing to have it close.

const POLL_SECONDS = 0.2;
const HANDOVER_SECONDS = 3;

/** Exchanges messages with the other window, both over a channel named after the state and with `postMessage`. */
function connect(
  state: string,
  other: Window | null,
  onMessage: (text: string) => void,
): [(text: string) => void, Stop] {
  const channel = new BroadcastChannel(state);
  channel.onmessage = ({ data }: MessageEvent<string>) => onMessage(data);
  const stopListening = listen(window, ['message'], (event) => {
    const { origin, source, data } = event as MessageEvent<{ state?: string; text: string } | null>;
    if (origin === location.origin && source === other && data?.state === state) onMessage(data.text);
  });
  const post = (text: string): void => {
    channel.postMessage(text);
    other?.postMessage({ state, text }, location.origin);
  };
  const stop = (): void => {
    stopListening();
    channel.close();
  };
  return [post, stop];
}

export function asPopup(blank: PopupWindow): Popup {
  const popup = blank as Window;
  let stopWatching: Stop = noop;
  let send = (url: string): void => (url ? popup.location.replace(url) : popup.close());

  return {
    visit: (url, state, onClosed) =>
      new Promise((resolve) => {
        if (!popup.closed || stopWatching !== noop) send(url);
        stopWatching();
        let stopTimer: Stop;
        const [post, disconnect] = connect(state, popup, (query) => {
          stopTimer();
          send = post;
          resolve(new URLSearchParams(query));
        });
        // A popup cut off by an opener policy looks closed, so it is heard until the login would have expired.
        const poll = (): void => {
          stopTimer = popup.closed
            ? clock.after(TRANSACTION_SECONDS, disconnect)
            : clock.after(POLL_SECONDS, poll);
          if (popup.closed) onClosed();
        };
        stopWatching = () => {
          stopTimer();
          disconnect();
        };
        poll();
      }),

    close() {
      send('');
      send = noop;
      stopWatching();
    },
  };
}

export function handToOpener(query: URLSearchParams): Promise<void> {
  const [post] = connect(query.get('state') ?? '', opener as Window | null, (next) =>
    isText(next) && parseUrl(next) ? location.replace(next) : close(),
  );
  post(query.toString());
  return new Promise((resolve) => clock.after(HANDOVER_SECONDS, resolve));
}
