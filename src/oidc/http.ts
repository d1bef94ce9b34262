import { isOAuthError, refusal } from './error-response.js';
import { advise, AuthError } from './errors.js';
import type { Fields } from './url.js';
import { parseObject, type JsonObject } from './values.js';

const MAX_BYTES = 2 ** 20;
const SECRET_FIELDS = ['code', 'code_verifier', 'refresh_token', 'token', 'access_token'];

/** A GET, or with `form` a POST that needs no preflight. */
export interface HttpRequest {
  url: string;
  form?: Fields;
  headers?: Record<string, string>;
  /** Sends HEAD in place of GET. */
  isHead?: boolean;
  cache?: RequestCache;
  /** Sets `keepalive`, so that the request completes after the page is left. */
  outlivesPage?: boolean;
  /** Sends with `no-cors`, for an endpoint without CORS headers. The response cannot be read. */
  blind?: boolean;
  credentials?: RequestCredentials;
  /** The response, if the first stage has sent this request already. */
  sent?: Promise<Response>;
}

/** What a `Response` and a framework's own response type have in common. */
export interface ResponseHead {
  status: number;
  /** Where the response came from, after any redirects. */
  url?: string | null;
  headers: { get(name: string): string | null };
}

export interface HttpResponse extends ResponseHead {
  /** Empty for a body of over 1 MiB. */
  text: string;
}

/** Rejects with `network_error` or `timeout` if there is no readable response. */
export type Send = (request: HttpRequest) => Promise<HttpResponse>;

/** Reads a body, and stops as soon as it is too large. */
export async function readText(response: Response): Promise<string> {
  const reader = response.body?.getReader();
  const decoder = new TextDecoder();
  let text = '';
  let size = 0;
  for (;;) {
    const chunk = (await reader?.read())?.value;
    if (!chunk) return text;
    size += chunk.length;
    if (size > MAX_BYTES) {
      void reader?.cancel();
      return '';
    }
    text += decoder.decode(chunk, { stream: true });
  }
}

/** Turns an unsuccessful response into an `AuthError`. */
export function failure(
  { url, form }: HttpRequest,
  { status, text }: HttpResponse,
  keycloak?: boolean,
): AuthError {
  const body = parseObject(text);
  // Gateways answer 403 with an `error` of their own.
  if (body?.error && (status === 400 || status === 401 || (status === 403 && isOAuthError(body.error)))) {
    return refusal(
      body,
      SECRET_FIELDS.map((name) => form?.[name]),
      keycloak,
    );
  }
  return new AuthError(
    status < 400 ? 'invalid_response' : 'server_error',
    advise(
      keycloak,
      `${url} answered ${status}, where JSON of at most 1 MiB was expected.`,
      "Check Keycloak's log and any proxy.",
    ),
  );
}

export function jsonIn({ status, text }: HttpResponse): JsonObject | undefined {
  const body = parseObject(text);
  return (status === 200 || status === 201) && !body?.error ? body : undefined;
}

export async function requestJson(send: Send, request: HttpRequest, keycloak?: boolean): Promise<JsonObject> {
  const response = await send(request);
  const body = jsonIn(response);
  if (!body) throw failure(request, response, keycloak);
  return body;
}
