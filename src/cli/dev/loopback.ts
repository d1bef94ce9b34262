import { once } from 'node:events';
import { createServer, type RequestListener, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { parseUrl } from '../../oidc/url.js';
import { Failure } from '../usage.js';

export interface Listening {
  port: number;
  stop(): Promise<void>;
}

export const isLoopback = (url: unknown): boolean =>
  /^((.+\.)?localhost|127(\.\d+){3}|\[::1])$/.test(parseUrl(url)?.hostname ?? '');

/** Listens on both addresses that `localhost` can mean. Port 0 takes a free one. `flag` is the option that changes the port. */
export async function listen(handler: RequestListener, port: number, flag: string): Promise<Listening> {
  const servers: Server[] = [];
  const stop = async (): Promise<void> => {
    await Promise.all(
      servers.map((server) => {
        const closed = once(server.close(), 'close');
        server.closeAllConnections();
        return closed;
      }),
    );
  };
  // Guards against DNS rebinding, where a public site points its own host name at this machine.
  const guarded: RequestListener = (request, response) =>
    isLoopback(`http://${request.headers.host}`)
      ? handler(request, response)
      : response.writeHead(403).end('Use localhost.');

  for (const host of ['127.0.0.1', '::1']) {
    try {
      const server = createServer(guarded).listen(port, host);
      await once(server, 'listening');
      servers.push(server);
      port = (server.address() as AddressInfo).port;
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      // The machine has no IPv6.
      if (servers.length && code !== 'EADDRINUSE') break;
      await stop();
      const cause = code === 'EADDRINUSE' ? 'is in use' : `cannot be opened (${code})`;
      throw new Failure(
        `Port ${port} ${cause}. Choose another with ${flag} ${port < 65_535 ? port + 1 : 8000}.`,
      );
    }
  }
  return { port, stop };
}
