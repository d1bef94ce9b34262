import { parseUrl } from '../../oidc/url.js';
import { isText } from '../../oidc/values.js';
import { noop, TRANSACTION_SECONDS, type Popup, type PopupWindow, type Stop } from '../ports.js';
import { clock } from './clock.js';
import { listen } from './page.js';

// The two windows use both postMessage and a BroadcastChannel, because either can fail: an opener policy removes
// window.opener, and storage partitioning separates a frame's channels from its popup's. The popup sends its query.
// The opener replies with the next URL to visit, or with an empty text to close the popup. It may send `hold` first.

const POLL_SECONDS = 0.2;
/** Under an opener policy, a popup looks closed just after it reaches the server. If it looks open for longer than this, `closed` is reliable. */
const CUT_OFF_SECONDS = 0.3;
/** The polling interval until it is known whether `closed` is reliable. */
const FIRST_POLL_SECONDS = 0.02;
const HANDOVER_SECONDS = 3;
const HOLD = 'hold';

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

function hasLeftBlank(popup: Window): boolean {
  try {
    return popup.location.href !== 'about:blank';
  } catch {
    return true;
  }
}

export function asPopup(blank: PopupWindow): Popup {
  const popup = blank as Window;
  let stopWatching: Stop = noop;
  /** When the window was first and last seen open at the server. */
  let seen: { from: number; to: number } | undefined;
  let send = (url: string): void => (url ? popup.location.replace(url) : popup.close());

  return {
    visit: (url, state, onClosed) =>
      new Promise((resolve) => {
        const isFirst = stopWatching === noop;
        if (isFirst && popup.closed) return onClosed();
        send(url);
        stopWatching();
        let stopTimer: Stop;
        const [post, disconnect] = connect(state, popup, (query) => {
          stopTimer();
          send = post;
          resolve(new URLSearchParams(query));
        });
        // A popup cut off by an opener policy looks closed, so keep listening until the login would have expired.
        const poll = (): void => {
          const { closed } = popup;
          const now = clock.now();
          if (!closed && hasLeftBlank(popup)) seen = { from: seen?.from ?? now, to: now };
          const isWatched = !!seen && seen.to - seen.from > CUT_OFF_SECONDS;
          stopTimer = closed
            ? clock.after(TRANSACTION_SECONDS, disconnect)
            : clock.after(isWatched ? POLL_SECONDS : FIRST_POLL_SECONDS, poll);
          if (closed) onClosed(!isWatched);
        };
        stopWatching = () => {
          stopTimer();
          disconnect();
        };
        poll();
      }),

    hold: () => send(HOLD),

    close() {
      send('');
      send = noop;
      stopWatching();
    },
  };
}

/** Resolves if no window has claimed the response. */
export function handToOpener(query: URLSearchParams): Promise<void> {
  return new Promise((resolve) => {
    const stop = clock.after(HANDOVER_SECONDS, resolve);
    const [post] = connect(query.get('state') ?? '', opener as Window | null, (next) => {
      if (next === HOLD) stop();
      else if (isText(next) && parseUrl(next)) location.replace(next);
      else close();
    });
    post(query.toString());
  });
}
