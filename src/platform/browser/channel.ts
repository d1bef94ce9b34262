import { PREFIX, type OpenChannel } from '../ports.js';
import { listen } from './page.js';

/** Posts and listens on one object, so that a tab does not receive its own messages. */
export const openChannel: OpenChannel = (name, onMessage) => {
  const channel = new BroadcastChannel(`${PREFIX} ${name}`);
  listen(channel, ['message'], (event) => onMessage((event as MessageEvent).data));
  return (message) => channel.postMessage(message);
};
