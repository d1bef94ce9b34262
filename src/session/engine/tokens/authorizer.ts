import { stepUpIn, wantsStepUp } from '../../../oidc/challenge.js';
import { AuthError } from '../../../oidc/errors.js';
import type { HttpResponse, ResponseHead } from '../../../oidc/http.js';
import { requireEndpoint } from '../../../oidc/metadata.js';
import { refusesLightweight, validateUserInfoResponse } from '../../../oidc/userinfo.js';
import type { JsonObject } from '../../../oidc/values.js';
import { unlessAborted } from '../../../platform/timers.js';
import { parseTarget } from '../../rules/method-inputs.js';
import type { ApiRequest } from '../../shared/api-request.js';
import type { AuthorizedRequest, SendWith } from '../../shared/engine.js';
import type { TokenSet } from '../../shared/startup-cache.js';
import type { Context } from '../context.js';
import { isBound, secondsLeft } from '../core/token-set.js';
import { authorizationHeaders } from './userinfo.js';

/**
 * For this long, a token that a 401 has brought is not refreshed for another 401. An API that refuses every token would
 * otherwise keep an app that calls it at each `token` event, in any tab, refreshing without end.
 */
const RETRY_GAP_SECONDS = 30;

/** Sends requests with the access token. */
export class AuthorizedFetch {
  readonly #context: Context;

  constructor(context: Context) {
    this.#context = context;
  }

  mayHaveToken(url: string): boolean {
    return this.#context.settings.apiOrigins.includes(new URL(url).origin);
  }

  async fetch(request: ApiRequest): Promise<Response> {
    this.#requireAllowed(request.url);
    return this.authorize(request, request.send);
  }

  async getHeaders(url: string | URL, method: unknown = 'GET'): Promise<Record<string, string>> {
    const target = parseTarget(url, method, this.#context.page);
    this.#requireAllowed(target.url);
    const { added } = await this.authorize(target, (headers) =>
      Promise.resolve({ status: 0, headers: new Headers(), added: headers }),
    );
    return added;
  }

  #requireAllowed(url: string): void {
    if (this.mayHaveToken(url)) return;
    throw new AuthError(
      'origin_not_allowed',
      `Add ${new URL(url).origin} to api-origins if it may have the token.`,
    );
  }

  async loadUserInfo(): Promise<JsonObject> {
    const { store, settings, metadata, network, gate, accessTokens } = this.#context;
    const signal = store.callSignal;
    const { user } = await accessTokens.validTokenSet(signal);
    const provider = await metadata.provider();
    const url = requireEndpoint(provider, 'userinfo_endpoint');
    const target = { url, method: 'GET', isUserInfo: true };
    const response = await this.authorize(target, (headers) => network.send({ url, headers }), signal);
    gate.require(signal);
    return validateUserInfoResponse(url, response, {
      ...provider,
      clientId: settings.clientId,
      sub: user.sub,
    });
  }

  /** Reads the user's profile from Keycloak's account API, which need not be in `api-origins`. */
  async getAccount(): Promise<HttpResponse> {
    const { settings, store, gate, network } = this.#context;
    const signal = store.callSignal;
    const url = `${settings.issuer}/account`;
    const response = await this.authorize({ url, method: 'GET' }, (headers) =>
      network.send({ url, headers: { ...headers, Accept: 'application/json' } }),
    );
    gate.require(signal);
    return response;
  }

  /** Sends a request with the token. After a 401 it gets another, by a refresh or a step-up, and tries once more. */
  async authorize<Result extends ResponseHead>(
    target: AuthorizedRequest,
    send: SendWith<Result>,
    session = this.#context.store.callSignal,
  ): Promise<Result> {
    const { store, gate, proofSigner, accessTokens, reauth, clock } = this.#context;
    const sendAs = async (tokenSet: TokenSet, mayRepeat = true): Promise<Result> => {
      const headers = await authorizationHeaders(this.#context, tokenSet, target);
      // The page may have been frozen, or the session have expired, while the proof was signed.
      if (gate.allows(session) && (store.state.kept || secondsLeft(tokenSet, clock.now()) <= 0))
        return sendAs(await validTokenSet(), mayRepeat);
      gate.require(session);
      const response = await send(headers);
      const hasNonce = isBound(tokenSet) && proofSigner.takeNonce(target.url, response);
      const wantsNonce =
        hasNonce && response.status === 401 && !wantsStepUp(response) && mayRepeat && !session.aborted;
      return wantsNonce ? sendAs(tokenSet, false) : response;
    };
    const validTokenSet = (force?: boolean): Promise<TokenSet> => {
      target.signal?.throwIfAborted();
      return unlessAborted(target.signal, accessTokens.validTokenSet(session, { force }, force));
    };

    const first = await validTokenSet();
    const mayRefresh = !first.follows401 || Math.abs(clock.now() - first.receivedAt) > RETRY_GAP_SECONDS;
    const response = await sendAs(first);
    if (response.status !== 401 || session.aborted || refusesLightweight(response)) return response;
    if (!wantsStepUp(response)) {
      const isCurrent = first.access_token === store.state.tokenSet?.access_token;
      return isCurrent && !mayRefresh ? response : sendAs(await validTokenSet(isCurrent));
    }

    // A redirect may have led to a server that the app does not trust with its logins.
    const strength = this.mayHaveToken(response.url || target.url) && stepUpIn(response);
    const isMet = strength && (await reauth.stepUp(strength, first, target.signal));
    return isMet && !session.aborted ? sendAs(await validTokenSet()) : response;
  }
}
