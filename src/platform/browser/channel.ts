import { PREFIX, type OpenChannel } from '../ports.js';
import { listen } from './page.js';

/** One object both posts and listens, because a channel does not hear itself. */
export const openChannel: OpenChannel = (name, onMessage) => {
  const channel = new BroadcastChannel(`${PREFIX} ${name}`);
  listen(channel, ['message'], (event) => onMessage((event as MessageEvent).data));
  return (message) => channel.postMessage(message);
};
