import { requestJson } from './http.js';
import type { AuthError } from './errors.js';
import type { Provider } from './provider.js';

/** @see https://www.rfc-editor.org/rfc/rfc7009#section-2.1 */
export async function revoke(provider: Provider, client_id: string, token: string): Promise<void> {
  if (!provider.revocation_endpoint) return;
  try {
    // keepalive: a signed-out listener may well leave the page.
    await requestJson(provider.revocation_endpoint, { client_id, token }, (request) =>
      fetch(request, { keepalive: true }),
    );
  } catch (error) {
    // A success has no JSON body.
    if ((error as AuthError).code !== 'invalid_response') throw error;
  }
}
