import { failure, type HttpRequest, type HttpResponse, type ResponseHead } from '../../../../oidc/http.js';
import type { Context } from '../../context.js';
import { forgetProofKey, loadProofKey } from './key-store.js';

/** Keycloak accepts a proof that is up to about ten seconds early. */
const TOLERATED_SKEW = 5;
const MAX_TRIES = 3;

/** Signs a session's requests with its DPoP key. */
export class DPoPHandle {
  readonly #context: Context;
  readonly #nonces = new Map<string, string>();

  constructor(context: Context) {
    this.#context = context;
  }

  async thumbprint(): Promise<string> {
    return this.#context.crypto.dpop.thumbprint(await loadProofKey(this.#context, this.#context.name));
  }

  async proof(request: { method: string; url: string }, skew: number, accessToken?: string): Promise<string> {
    const keys = await loadProofKey(this.#context, this.#context.name);
    const nonce = this.#nonces.get(new URL(request.url).origin);
    return this.#context.crypto.dpop.createProof(
      keys,
      request,
      this.#context.clock.now() + skew,
      nonce,
      accessToken,
    );
  }

  forgetKey(): Promise<void> {
    return forgetProofKey(this.#context, this.#context.name).catch(
      this.#context.log.swallow('Erasing the DPoP key'),
    );
  }

  /** Remembers the response's nonce, and returns whether it had one. */
  takeNonce(url: string, { headers }: ResponseHead): boolean {
    const nonce = headers.get('DPoP-Nonce');
    if (nonce) this.#nonces.set(new URL(url).origin, nonce);
    return !!nonce;
  }

  /**
   * Sends a token request, with a proof if `dpop`. A refused proof spends neither code nor refresh
   * token, so the request is repeated when the server asks for a nonce or the clock proves wrong.
   * Signing takes time, so `beforeSend` can cancel the request by throwing.
   */
  async sendTokenRequest(
    request: HttpRequest,
    dpop: boolean,
    skew = 0,
    beforeSend?: () => void,
  ): Promise<HttpResponse> {
    const { send } = this.#context.network;
    if (!dpop) return send(request);
    for (let tries = 1; ; tries++) {
      const DPoP = await this.proof({ method: 'POST', url: request.url }, skew);
      beforeSend?.();
      const response = await send({ ...request, headers: { DPoP } });
      this.takeNonce(request.url, response);
      const { code, error } = failure(request, response);
      if (code !== 'dpop_refused' || error === 'invalid_grant' || tries === MAX_TRIES) return response;
      if (error === 'use_dpop_nonce') continue;
      const measured = await this.#measureSkew();
      if (!(Math.abs(measured - skew) > TOLERATED_SKEW)) return response;
      skew = measured;
    }
  }

  /** Keycloak hides its `Date` header from other origins, so the app's own server tells the time. */
  async #measureSkew(): Promise<number> {
    const { network, page, clock } = this.#context;
    const headers = (await network.head(page.url()))?.headers;
    return Date.parse(headers?.get('Date') ?? '') / 1000 + Number(headers?.get('Age')) - clock.now();
  }
}
