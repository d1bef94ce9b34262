import { AuthError } from '../../../../oidc/errors.js';
import type { HttpResponse } from '../../../../oidc/http.js';
import type { Organization } from '../../../../oidc/organizations.js';
import { isText } from '../../../../oidc/values.js';
import type { TokenSet } from '../../../shared/token-sets.js';
import type { Context } from '../../context.js';
import { authorizationHeaders } from '../../tokens/userinfo.js';
import { liveTokensIn } from './grants.js';

function parseList({ text }: HttpResponse): Organization[] {
  const list = JSON.parse(text) as Partial<Organization & { enabled: boolean }>[];
  return list.flatMap(({ alias, id, name, enabled }) =>
    isText(alias) && enabled !== false
      ? { alias, ...(isText(id) && { id }), ...(isText(name) && { name }) }
      : [],
  );
}

/**
 * Asks Keycloak which enabled organizations the user is in now. Any live token of the session will do.
 * Resolves to nothing if there is none, or if it may not call the account API. Rejects in an outage.
 */
export async function askAccountApi(
  context: Context,
  session: TokenSet,
): Promise<Organization[] | undefined> {
  const { settings, store, log, gate, metadata, network, clock } = context;
  const signal = store.logoutSignal;
  const tokenSet = liveTokensIn(session, clock.now());
  if (!tokenSet) return undefined;
  const url = `${settings.issuer}/account/organizations`;
  const headers = await authorizationHeaders(context, tokenSet, { url, method: 'GET' });
  if (!gate.allows(signal)) return undefined;
  const response = await network
    .send({ url, headers: { ...headers, Accept: 'application/json' } })
    // A token without the account roles gets a 401 without CORS headers.
    .catch((error: AuthError) => (error.code === 'network_error' ? metadata.probe() : Promise.reject(error)));
  if (response?.status === 404)
    throw new AuthError(
      'request_refused',
      'This realm has no Organizations. They need Keycloak 26, and "Organizations" on in Realm settings.',
    );
  if (response?.status !== 200) return undefined;
  return Promise.resolve(response).then(parseList).catch(log.swallow('Reading the organizations'));
}

/** Undefined if there is no list. */
export const isListed = (list: Organization[] | undefined, alias?: string): boolean | undefined =>
  list?.some((each) => each.alias === alias);
