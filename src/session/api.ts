import { AuthError, mismatch } from '../protocol/errors.js';
import { requestJson } from '../protocol/http.js';
import { requireEndpoint } from '../protocol/provider.js';
import type { Context } from './context.js';
import { listen } from './events.js';
import { isAlive, isBound, isFresh, secondsLeft, type Grant } from './grant.js';
import type { Renewal } from './renewal.js';
import type { GetTokenOptions } from './types.js';

/** A grant whose token is good to use, after a renewal if it needs one. */
export async function validGrant(
  { state }: Context,
  renewal: Renewal,
  { force, minValidity }: GetTokenOptions = {},
): Promise<Grant> {
  await state.ready;
  const before = state.grant;
  if (!before) throw new AuthError('not_signed_in', 'Wait for the token event, or call login().');

  const demanded = force || secondsLeft(before) < (minValidity ?? 0);
  if (demanded || !isFresh(before)) {
    await renewal.run(before).catch((error: unknown) => {
      // A token with a few seconds left is better than none.
      if (demanded || !isAlive(before)) throw error;
    });
  }
  const { grant } = state;
  if (grant && secondsLeft(grant) > 0) return grant;
  throw new AuthError('session_expired', 'Call login(). The limits are in Realm settings > Sessions.');
}

/** Lets one caller stop waiting, while the renewal that it shares with others goes on. */
function unlessAborted<T>(signal: AbortSignal, task: () => Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const stop = listen(signal, 'abort', () => reject(signal.reason as Error));
    void task().then(resolve, reject).finally(stop);
  });
}

/** Sends a request with the token. After a 401 it renews, unless another call has, and tries once more. */
async function sendWithToken(context: Context, renewal: Renewal, request: Request): Promise<Response> {
  const attempt = async (force?: boolean): Promise<[Response, Grant]> => {
    const grant = await unlessAborted(request.signal, () => validGrant(context, renewal, { force }));
    const { access_token, skew } = grant;
    const copy = request.clone();
    copy.headers.set('Authorization', `${isBound(grant) ? 'DPoP' : 'Bearer'} ${access_token}`);
    return [await (isBound(grant) ? context.prover.send(copy, skew, access_token) : fetch(copy)), grant];
  };
  const [response, used] = await attempt();
  // A request made for one person is never repeated as another.
  if (response.status !== 401 || used.user.sub !== context.state.grant?.user.sub) return response;
  return (await attempt(used.access_token === context.state.grant?.access_token))[0];
}

export async function fetchApi(context: Context, renewal: Renewal, request: Request): Promise<Response> {
  const { origin } = new URL(request.url);
  if (!context.settings.apiOrigins.includes(origin)) {
    throw new AuthError('origin_not_allowed', `Add ${origin} to api-origins if it may have the token.`);
  }
  return sendWithToken(context, renewal, request);
}

/** @see https://openid.net/specs/openid-connect-core-1_0.html#UserInfoResponse */
export async function loadUserInfo(context: Context, renewal: Renewal): Promise<Record<string, unknown>> {
  const endpoint = requireEndpoint(await context.provider(), 'userinfo_endpoint');
  const info = await requestJson(endpoint, undefined, (request) => sendWithToken(context, renewal, request));
  const sub = context.state.grant?.user.sub;
  if (!sub || info.sub !== sub)
    throw new AuthError('invalid_response', mismatch("Userinfo's sub", sub, info.sub));
  return info;
}
