import { AuthError } from '../../oidc/errors.js';
import type { ResponseHead } from '../../oidc/http.js';
import type { PageLocation } from '../../platform/ports.js';
import { unlessAborted } from '../../platform/timers.js';
import type { ApiRequest, Target } from '../shared/api-request.js';
import type { Call, EngineRequests, SendWith } from '../shared/engine.js';
import { parseTarget } from './method-inputs.js';

/** Chromium fails a page's requests beyond about 1,400 at a time, and more than that can wait for one login. */
const MAX_OPEN_REQUESTS = 256;

/** The part of a request that differs between the engines. */
export interface Authorizer {
  /** Whether the user's credentials may go to this URL. */
  allows(url: string): boolean;
  /** What to do about an origin that they may not go to. */
  adviceFor(origin: string): string;
  /** Waits for credentials and sends the request with them. It may get others and send it once more. */
  authorize<Result extends ResponseHead>(call: Call, target: Target, send: SendWith<Result>): Promise<Result>;
}

/** Sends the app's requests, with either engine's credentials. */
export class Requests implements EngineRequests {
  readonly #authorizer: Authorizer;
  readonly #page: PageLocation;
  #open = 0;
  readonly #waiting: (() => void)[] = [];

  constructor(authorizer: Authorizer, page: PageLocation) {
    this.#authorizer = authorizer;
    this.#page = page;
  }

  allows(url: string): boolean {
    return this.#authorizer.allows(url);
  }

  async fetch(call: Call, request: ApiRequest): Promise<Response> {
    this.#requireAllowed(request.url);
    return this.send(call, request, request.send);
  }

  async headers(call: Call, url: unknown, method: unknown = 'GET'): Promise<Record<string, string>> {
    const target = parseTarget(url, method, this.#page);
    this.#requireAllowed(target.url);
    const { added } = await this.#authorizer.authorize(call, target, (headers) =>
      Promise.resolve({ status: 200, headers: new Headers(), added: headers }),
    );
    return added;
  }

  async send<Result extends ResponseHead>(
    call: Call,
    target: Target,
    send: SendWith<Result>,
  ): Promise<Result> {
    if (this.#open < MAX_OPEN_REQUESTS) this.#open++;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    const sendOnce: SendWith<Result> = (headers) => {
      call.isSent = true;
      return send(headers);
    };
    try {
      // A call that has ended gives up its turn, though its request may still be open.
      return await unlessAborted(call.signal, this.#authorizer.authorize(call, target, sendOnce));
    } finally {
      const next = this.#waiting.shift();
      if (next) next();
      else this.#open--;
    }
  }

  #requireAllowed(url: string): void {
    if (!this.allows(url))
      throw new AuthError('origin_not_allowed', this.#authorizer.adviceFor(new URL(url).origin));
  }
}
