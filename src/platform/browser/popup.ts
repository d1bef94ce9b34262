import { parseUrl } from '../../oidc/url.js';
import { isText } from '../../oidc/values.js';
import { noop, TRANSACTION_SECONDS, type Popup, type PopupWindow, type Stop } from '../ports.js';
import { clock } from './clock.js';
import { listen } from './page.js';

// The two windows talk in two ways, because each can be cut: an opener policy takes away window.opener,
// and storage partitioning keeps a frame's channels from its popup. The popup sends its query, and the
// opener answers with the next URL to visit, or with nothing to have it close. It may first ask it to hold.

const POLL_SECONDS = 0.2;
/** An opener policy cuts the window off a moment after it has arrived at the server. One that stays open for longer can be watched. */
const CUT_OFF_SECONDS = 0.3;
/** Until that is known. */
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
        // A popup cut off by an opener policy looks closed, so it is heard until the login would have expired.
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
