import { stepUpIn, wantsStepUp } from '../../../oidc/challenge.js';
import type { HttpResponse, ResponseHead } from '../../../oidc/http.js';
import { requireEndpoint } from '../../../oidc/metadata.js';
import { refusesLightweight, validateUserInfoResponse } from '../../../oidc/userinfo.js';
import type { JsonObject } from '../../../oidc/values.js';
import { atOnce, type Authorizer } from '../../rules/requests.js';
import type { Call, SendWith } from '../../shared/engine.js';
import type { TokenSet } from '../../shared/token-sets.js';
import type { Context } from '../context.js';
import { authenticationOf, isBound, isSameTokenSet, secondsLeft } from '../core/token-set.js';
import type { Demand } from './access-tokens.js';
import { authorizationHeaders, type TokenTarget } from './userinfo.js';

/**
 * For this long, a token that a 401 has brought is not refreshed for another 401. An API that refuses every token would
 * otherwise keep an app that calls it at each `token` event, in any tab, refreshing without end.
 */
const RETRY_GAP_SECONDS = 30;

/** One sending of a request. */
interface Attempt<Result> {
  tokenSet: TokenSet;
  sentAt: number;
  response: Result;
}

/** Adds the access token to requests. */
export class TokenAuthorizer implements Authorizer {
  readonly #context: Context;

  constructor(context: Context) {
    this.#context = context;
  }

  allows(url: string): boolean {
    return this.#context.settings.apiOrigins.includes(new URL(url).origin);
  }

  adviceFor(origin: string): string {
    return `Add ${origin} to api-origins if it may have the token.`;
  }

  /** After a 401 it gets another token, by a refresh or a step-up, and tries once more. */
  async authorize<Result extends ResponseHead>(
    call: Call,
    target: TokenTarget,
    send: SendWith<Result>,
    inTurn = atOnce,
  ): Promise<Result> {
    const { store, reauth } = this.#context;
    const attempt = (demand?: Demand): Promise<Attempt<Result>> =>
      inTurn(() => this.#attempt(call, target, send, demand));
    const { tokenSet, sentAt, response } = await attempt();
    if (response.status !== 401 || refusesLightweight(response)) return response;
    const repeat = async (demand?: Demand): Promise<Result> => (await attempt(demand)).response;

    if (wantsStepUp(response)) {
      // A redirect may have led to a server that the app does not trust with its logins.
      const strength = this.allows(response.url || target.url) && stepUpIn(response);
      return strength && (await reauth.stepUp(call, strength, authenticationOf(tokenSet)))
        ? repeat()
        : response;
    }
    if (tokenSet.access_token !== store.state.tokenSet?.access_token) return repeat();
    const hasJustBeenTried =
      tokenSet.follows401 && Math.abs(sentAt - tokenSet.receivedAt) < RETRY_GAP_SECONDS;
    return hasJustBeenTried ? response : repeat({ force: true, follows401: true });
  }

  async loadUserInfo(call: Call): Promise<JsonObject> {
    const { settings, metadata, network, accessTokens } = this.#context;
    const { user } = await accessTokens.validTokenSet(call);
    const provider = await metadata.provider();
    const url = requireEndpoint(provider, 'userinfo_endpoint');
    const target = { url, method: 'GET', isUserInfo: true };
    const response = await this.authorize(call, target, (headers) => network.send({ url, headers }));
    return validateUserInfoResponse(url, response, {
      ...provider,
      clientId: settings.clientId,
      sub: user.sub,
    });
  }

  /** Reads the user's profile from Keycloak's account API, which need not be in `api-origins`. */
  getAccount(call: Call): Promise<HttpResponse> {
    const { settings, network } = this.#context;
    const url = `${settings.issuer}/account`;
    return this.authorize(call, { url, method: 'GET' }, (headers) =>
      network.send({ url, headers: { ...headers, Accept: 'application/json' } }),
    );
  }

  /** Sends the request with a valid token, and once more if the API asks for a DPoP nonce. */
  async #attempt<Result extends ResponseHead>(
    call: Call,
    target: TokenTarget,
    send: SendWith<Result>,
    demand?: Demand,
    hasNonce = false,
  ): Promise<Attempt<Result>> {
    const { store, gate, proofSigner, accessTokens, clock } = this.#context;
    const tokenSet = await accessTokens.validTokenSet(call, demand);
    const headers = await authorizationHeaders(this.#context, tokenSet, target);
    // The page may have been frozen, or the session have changed, while the proof was signed.
    gate.enforce();
    call.signal.throwIfAborted();
    const sentAt = clock.now();
    if (!isSameTokenSet(store.state.tokenSet, tokenSet) || secondsLeft(tokenSet, sentAt) <= 0)
      return this.#attempt(call, target, send, undefined, hasNonce);

    const response = await send(headers);
    const wantsNonce =
      isBound(tokenSet) &&
      proofSigner.takeNonce(target.url, response) &&
      response.status === 401 &&
      !wantsStepUp(response);
    return wantsNonce && !hasNonce
      ? this.#attempt(call, target, send, undefined, true)
      : { tokenSet, sentAt, response };
  }
}
