import { request as forward } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { serve } from '../../demo/lib/http.mjs';

const parse = (body) => {
  try {
    return JSON.parse(body);
  } catch {
    return undefined;
  }
};

/** `code` and `refresh` for the two exchanges, `recheck` for userinfo by form, else the endpoint's last path segment. */
function kindOf(method, path, form) {
  if (method === 'HEAD') return 'reachable';
  if (method === 'OPTIONS') return 'preflight';
  if (path.includes('/resources/') || path.includes('/login-actions/')) return 'form';
  if (path.endsWith('/userinfo') && form.access_token) return 'recheck';
  if (form.grant_type) return { authorization_code: 'code', refresh_token: 'refresh' }[form.grant_type];
  return path.split('/').at(-1);
}

/**
 * A loopback proxy in front of Keycloak that logs every call. `proxy.fault`, if set, is called with the
 * call and a function that asks Keycloak. It resolves to the answer to send, or to nothing to cut the connection.
 */
export async function startProxy(target, { delay = 0, prefix = '' } = {}) {
  const proxy = {
    calls: [],
    fault: undefined,
    of: (kind) => proxy.calls.filter((call) => call.kind === kind),
    /** The calls that are neither part of Keycloak's own pages nor a recheck, which comes in its own time, nor a login's look at the server. */
    kinds: () =>
      proxy.calls.map(({ kind }) => kind).filter((kind) => !['form', 'recheck', 'reachable'].includes(kind)),
    /** Applies a fault to the calls of one kind. */
    on(kind, fault) {
      proxy.fault = (call, pass) => (call.kind === kind ? fault(call, pass) : pass());
    },
  };

  const server = await serve(async (request, response) => {
    if (!request.url.startsWith(prefix)) return response.writeHead(404).end();
    request.url = request.url.slice(prefix.length);
    const { method, headers } = request;
    const url = new URL(request.url, 'http://proxy');
    // The looks of the login form take longer to load than most tests take to run.
    if (/\.(css|woff2|svg|png|ico)$/.test(url.pathname)) return response.writeHead(204).end();
    const body = await buffer(request).catch(() => '');
    const form = Object.fromEntries(new URLSearchParams(body.toString()));
    const query = Object.fromEntries(url.searchParams);
    const call = { kind: kindOf(method, url.pathname, form), method, headers, form, query, time: Date.now() };
    if (!headers['x-unlogged']) proxy.calls.push(call);
    response.on('close', () => (call.delivered = response.writableFinished));

    const pass = (changes = {}) =>
      new Promise((resolve, reject) => {
        const sent = changes.form ? String(new URLSearchParams(changes.form)) : body;
        const path = changes.query ? `${url.pathname}?${new URLSearchParams(changes.query)}` : request.url;
        const options = { method, headers: { ...headers, 'content-length': sent.length }, agent: false };
        const upstream = forward(target + path, options, async (answer) => {
          const content = await buffer(answer);
          call.answer = {
            status: answer.statusCode,
            headers: answer.headers,
            body: content,
            json: parse(content),
          };
          resolve(call.answer);
        });
        upstream.on('error', reject).end(sent);
      });

    if (delay) await sleep(delay);
    const answer = await Promise.resolve(proxy.fault ? proxy.fault(call, pass) : pass()).catch(() => {});
    // Half an answer, because a browser repeats by itself a request that got no byte back.
    if (!answer) return response.socket?.end('HTTP/1.1 200 OK\r\nContent-Length: 100\r\n\r\n{');
    const fields = { ...answer.headers, 'content-length': Buffer.byteLength(answer.body) };
    delete fields['transfer-encoding'];
    delete fields.connection;
    response.writeHead(answer.status, fields).end(answer.body);
  });
  return Object.assign(proxy, { url: `http://127.0.0.1:${server.port}`, close: server.close });
}

/** An answer that a page on any origin may read. */
export const reply = (status, body, type = 'application/json') => ({
  status,
  headers: { 'access-control-allow-origin': '*', 'content-type': type },
  body: typeof body === 'string' ? body : JSON.stringify(body),
});

export const withJson = (answer, changes) => ({
  ...answer,
  body: JSON.stringify({ ...answer.json, ...changes }),
});

export function withClaims(answer, changes) {
  const [header, claims, signature] = answer.json.id_token.split('.');
  const edited = JSON.stringify({ ...JSON.parse(Buffer.from(claims, 'base64url')), ...changes });
  return withJson(answer, {
    id_token: [header, Buffer.from(edited).toString('base64url'), signature].join('.'),
  });
}

/** Lets Keycloak answer the calls of one kind, and keeps the answers back until the result is called. */
export function holdAnswers(proxy, kind) {
  let release;
  const released = new Promise((resolve) => (release = resolve));
  proxy.on(kind, async (call, pass) => (await Promise.all([pass(), released]))[0]);
  return () => {
    proxy.fault = undefined;
    release();
  };
}

/** Holds the navigation to the logout endpoint for good. Requests get through. */
export const holdLogoutNavigation = (proxy) =>
  proxy.on('logout', (call, pass) =>
    call.headers['sec-fetch-mode'] === 'navigate' ? new Promise(() => {}) : pass(),
  );
