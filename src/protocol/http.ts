import { parseObject, type JsonObject } from './bytes.js';
import { AuthError } from './errors.js';
import { refusal } from './refusal.js';
import { toForm, type Fields } from './url.js';

/** Generous, because giving up on a refresh that did arrive loses the rotated token. */
const TIMEOUT_MS = 14_000;
const MAX_BYTES = 2 ** 20;
const SECRET_FIELDS = ['code', 'code_verifier', 'refresh_token', 'token'];

/** Sends a request: `fetch`, or something that adds credentials first. */
export type Send = (request: Request) => Promise<Response>;

/** Reads a body as a JSON object, and stops as soon as it is too large. */
export async function readObject(response: Response): Promise<JsonObject | undefined> {
  const reader = response.body?.getReader();
  const decoder = new TextDecoder();
  let text = '';
  let size = 0;
  for (let chunk; (chunk = (await reader?.read())?.value);) {
    size += chunk.length;
    if (size > MAX_BYTES) {
      void reader?.cancel();
      return undefined;
    }
    text += decoder.decode(chunk, { stream: true });
  }
  return parseObject(text);
}

/** A GET, or with `fields` a form POST that needs no preflight. Resolves to the JSON of a 200 or 201. */
export async function requestJson(url: string, fields?: Fields, send: Send = fetch): Promise<JsonObject> {
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), TIMEOUT_MS);
  let status, body;
  try {
    const response = await send(
      new Request(url, {
        ...(fields && { method: 'POST', body: toForm(fields) }),
        credentials: 'omit',
        // A followed redirect would hand the form to another address.
        redirect: 'error',
        signal: abort.signal,
      }),
    );
    status = response.status;
    body = await readObject(response);
  } catch (cause) {
    if (cause instanceof AuthError) throw cause;
    throw new AuthError(
      abort.signal.aborted ? 'timeout' : 'network_error',
      `No answer from ${url}. Check the connection, connect-src, and url (with or without /auth) and realm.`,
      { cause },
    );
  } finally {
    clearTimeout(timer);
  }

  if (body && !body.error && (status === 200 || status === 201)) return body;
  if (body?.error && (status === 400 || status === 401)) {
    throw refusal(
      body,
      SECRET_FIELDS.map((name) => fields?.[name]),
    );
  }
  throw new AuthError(
    status < 400 ? 'invalid_response' : 'server_error',
    `${url} answered ${status}, where JSON of at most 1 MiB was expected. Check Keycloak's log and any proxy.`,
  );
}
