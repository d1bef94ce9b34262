import type { PageLocation } from '../../platform/ports.js';

/** What the rules for a call need to know of a request. */
export interface Target {
  /** Absolute. */
  url: string;
  /** In capitals. */
  method: string;
}

/** A request of the app's, as it was when `fetch()` was called. */
export interface ApiRequest extends Target {
  signal?: AbortSignal | null;
  /** The options, with a copy of the headers. */
  init: RequestInit;
  /** The URL as the app wrote it, or a `Request` that holds what a shallow copy of the options could not. */
  input: string | Request;
}

/** Reads the arguments of `fetch()` at once, as the browser does, because the app may change them while the call waits. */
export function readRequest(
  page: PageLocation,
  input: RequestInfo | URL,
  given?: RequestInit | null,
): ApiRequest {
  const isRequest = input instanceof Object && 'url' in input;
  const url = new URL(isRequest ? input.url : input, page.base()).href;
  const init = { ...given };
  // Some wrappers of fetch expect a URL and options, so those go on as they came where a shallow copy holds all of them.
  const isCopied =
    !isRequest &&
    typeof (init.body ?? '') === 'string' &&
    (!given || Object.getPrototypeOf(given) === Object.prototype);
  const request = isCopied ? undefined : new Request(isRequest ? input : url, given ?? {});
  const { method = 'GET', signal, headers } = request ?? init;
  init.headers = new Headers(headers);
  return {
    url,
    method: method.toUpperCase(),
    signal,
    init,
    input: request ?? (typeof input === 'string' ? input : url),
  };
}
