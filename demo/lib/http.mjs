import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';

/** Serves `handler` on loopback only. Port 0 takes a free one; `tls` is a key and a certificate. */
export async function serve(handler, port = 0, tls) {
  const server = (tls ? https.createServer(tls, handler) : http.createServer(handler)).listen(
    port,
    '127.0.0.1',
  );
  await once(server, 'listening');
  return {
    port: server.address().port,
    close() {
      server.closeAllConnections();
      return new Promise((resolve) => server.close(resolve));
    },
  };
}

export async function freePort() {
  const server = await serve();
  await server.close();
  return server.port;
}

export function send(response, status, type, body, headers) {
  response.writeHead(status, { 'Content-Type': `${type}; charset=utf-8`, ...headers }).end(body);
}

export const sendJson = (response, status, body, headers) =>
  send(response, status, 'application/json', JSON.stringify(body), headers);
