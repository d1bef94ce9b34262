import { PREFIX } from '../prefix.js';
import type { OpenChannel } from '../ports.js';

/** Posts and listens on one object, so that a tab does not receive its own messages. */
export const openChannel: OpenChannel = (name, onMessage) => {
  const channel = new BroadcastChannel(`${PREFIX} ${name}`);
  channel.onmessage = ({ data }) => onMessage(data);
  return (message) => channel.postMessage(message);
};
