import type { Network, PageLocation } from '../../platform/ports.js';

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
  /** Sends it with these headers added. It can be called again. */
  send: (added: Record<string, string>) => Promise<Response>;
}

/** Reads the arguments of `fetch()` at once, as the browser does, because the app may change them while the call waits. */
export function readRequest(
  { page, network }: { page: PageLocation; network: Pick<Network, 'fetch'> },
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
  const { method = 'GET', signal, headers: own } = request ?? init;
  const ownHeaders = new Headers(own);

  const send: ApiRequest['send'] = (added) => {
    const copy = request?.clone();
    const headers = copy?.headers ?? new Headers(ownHeaders);
    for (const [name, value] of Object.entries(added)) headers.set(name, value);
    if (copy) {
      // Any `init` resets a request's referrer, and a `Request` drops the options that only a wrapper of fetch knows.
      const { referrer, referrerPolicy } = copy;
      return network.fetch(copy, { ...init, body: undefined, headers, referrer, referrerPolicy });
    }
    // A router may have changed what a relative URL means since the call.
    const isSame =
      typeof input === 'string' &&
      [page.url(), page.base()].every((base) => new URL(input, base).href === url);
    return network.fetch(isSame ? input : url, { ...init, headers });
  };
  return { url, method: method.toUpperCase(), signal, send };
}
