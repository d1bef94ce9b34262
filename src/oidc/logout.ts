import { failure, type HttpRequest, type Send } from './http.js';
import { decodeJwt } from './jwt.js';
import type { Provider } from './metadata.js';
import { isKeyBound } from './token.js';

/** The tokens that are needed to end a session or to revoke it. */
export interface LogoutTokens {
  access_token: string;
  id_token: string;
  refresh_token?: string;
}

/** An offline token outlives a logout. The token response's `scope` does not always reveal one. */
export const isOffline = ({ refresh_token = '' }: LogoutTokens): boolean =>
  decodeJwt(refresh_token)?.claims.typ === 'Offline';

/** Resolves to whether the server accepted the request. Rejects if a retry may help. */
async function ask(send: Send, request: HttpRequest, keycloak?: boolean): Promise<boolean> {
  const response = await send({ ...request, outlivesPage: true });
  if (response.status >= 200 && response.status < 300 && !response.text.trimStart().startsWith('<'))
    return true;
  const error = failure(request, response, keycloak);
  if (error.error) return false;
  throw error;
}

/** @see https://www.rfc-editor.org/rfc/rfc7009#section-2.1 */
export async function revoke(
  send: Send,
  provider: Provider,
  client_id: string,
  proof: LogoutTokens,
): Promise<boolean> {
  const url = provider.revocation_endpoint;
  const token = proof.refresh_token || proof.access_token;
  return !url || ask(send, { url, form: { client_id, token } }, provider.keycloak);
}

/** Ends the server's session with no navigation, which only Keycloak offers. Resolves to whether it ended. */
export async function endSession(
  send: Send,
  provider: Provider,
  client_id: string,
  proof: LogoutTokens,
): Promise<boolean> {
  const url = provider.keycloak && provider.end_session_endpoint;
  if (!url) return revoke(send, provider, client_id, proof).then(() => false);

  const { refresh_token, id_token } = proof;
  // Keycloak refuses a key-bound refresh token here, even with a proof.
  if (refresh_token && !isKeyBound(refresh_token)) {
    if (await ask(send, { url, form: { client_id, refresh_token } }, true)) return true;
  }
  // A POST with the ID token also ends the session, but has no CORS headers. The revocation confirms that Keycloak is reachable.
  await send({ url, form: { client_id, id_token_hint: id_token }, outlivesPage: true, blind: true });
  return revoke(send, provider, client_id, proof);
}
