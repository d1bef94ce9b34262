import { AuthError } from '../protocol/errors.js';
import { later, type Stop } from './events.js';
import { PENDING_MS } from './pending.js';

// The two windows talk over a channel named by the state: Cross-Origin-Opener-Policy cuts window.opener.

const POLL_MS = 200;
const HANDOVER_MS = 3000;

/** Must be called before the first `await` after a click, or the browser blocks it. */
export function openPopup(): Window {
  const popup = open('', '_blank', 'popup,width=480,height=680');
  if (!popup) throw new AuthError('popup_blocked', 'Call login() straight from a click, or allow popups.');
  return popup;
}

/**
 * Sends the popup to the login form and passes its callback on. A popup cut off by an opener policy
 * looks closed, so the channel stays open after `onClosed`, until the login would have expired.
 */
export function watchPopup(
  popup: Window,
  address: string,
  state: string,
  onCallback: (query: URLSearchParams) => void,
  onClosed: () => void,
): Stop {
  const channel = new BroadcastChannel(state);
  let stopTimer: Stop;
  const stop = (): void => {
    stopTimer();
    channel.close();
  };
  const poll = (): void => {
    stopTimer = popup.closed ? later(stop, PENDING_MS) : later(poll, POLL_MS);
    if (popup.closed) onClosed();
  };
  channel.onmessage = ({ data }: MessageEvent<string>) => {
    channel.postMessage('');
    stop();
    onCallback(new URLSearchParams(data));
  };
  poll();
  if (!popup.closed) popup.location.replace(address);
  return stop;
}

/** In the popup: hands the callback over and closes. Resolves only if the window is still open later. */
export function handToOpener(query: URLSearchParams): Promise<void> {
  const channel = new BroadcastChannel(query.get('state') ?? '');
  channel.onmessage = () => close();
  channel.postMessage(query.toString());
  return new Promise((resolve) => later(resolve, HANDOVER_MS));
}
