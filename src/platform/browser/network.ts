import { AuthError } from '../../oidc/errors.js';
import { readText, type HttpRequest, type HttpResponse } from '../../oidc/http.js';
import { toForm } from '../../oidc/url.js';
import { noop, REQUEST_TIMEOUT_SECONDS, type Network } from '../ports.js';
import { clock, outsideZone } from './clock.js';
import { firstStagePorts } from './first-stage-ports.js';

const HEAD_TIMEOUT_MS = 4000;

function noResponse(code: 'timeout' | 'network_error', url: string, cause?: unknown): AuthError {
  const wrapper = String(fetch).includes('[native code]')
    ? ''
    : ' This page wraps fetch: the wrapper must let this request through without waiting for getToken().';
  const checks =
    'Check the connection, connect-src, and url (with or without /auth) and realm. A gateway on another origin that needs its cookie needs credentials="include". A tracer such as Sentry must add no headers to these requests.';
  return new AuthError(code, `No answer from ${url}. ${checks}${wrapper}`, { cause });
}

async function exchange(
  { url, form, headers, isHead, cache, outlivesPage, blind, sent, credentials = 'omit' }: HttpRequest,
  signal: AbortSignal,
): Promise<HttpResponse> {
  // The URL goes as a string, which is all that some wrappers of fetch expect.
  const response = await (sent ??
    fetch(url, {
      ...(isHead && { method: 'HEAD' }),
      ...(form && { method: 'POST', body: toForm(form) }),
      headers: headers ?? {},
      credentials,
      cache,
      keepalive: outlivesPage,
      signal,
      // Following a redirect would send the form to another URL. A `no-cors` request cannot refuse redirects.
      ...(blind ? { mode: 'no-cors' } : { redirect: 'error' }),
    }));
  return { status: response.status, headers: response.headers, text: await readText(response) };
}

export const network: Network = {
  ...firstStagePorts.network,

  send: (request) =>
    new Promise((resolve, reject) => {
      const abort = new AbortController();
      // The timer rejects by itself, because a wrapper of fetch may never look at the signal.
      const stop = clock.after(REQUEST_TIMEOUT_SECONDS, () => {
        abort.abort();
        reject(noResponse('timeout', request.url, abort.signal.reason));
      });
      void outsideZone(() => exchange(request, abort.signal))
        .then(resolve, (cause) => reject(noResponse('network_error', request.url, cause)))
        .finally(stop);
    }),

  head: (url) =>
    fetch(url, { method: 'HEAD', cache: 'no-store', signal: AbortSignal.timeout(HEAD_TIMEOUT_MS) }).catch(
      noop,
    ),
};
