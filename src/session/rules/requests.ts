import { AuthError } from '../../oidc/errors.js';
import type { ResponseHead } from '../../oidc/http.js';
import type { Network, PageLocation } from '../../platform/ports.js';
import { unlessAborted } from '../../platform/timers.js';
import type { ApiRequest, Target } from '../shared/api-request.js';
import type { Call, EngineRequests, SendWith } from '../shared/engine.js';
import { parseTarget } from './method-inputs.js';

/** Chromium fails a page's requests beyond about 1,400 at a time, and more than that can wait for one login. */
const MAX_OPEN_REQUESTS = 256;

/** Runs one sending of a request when its turn has come. That includes getting its credentials, which could expire in the queue. */
export type InTurn = <T>(attempt: () => Promise<T>) => Promise<T>;

export const atOnce: InTurn = (attempt) => attempt();

/** The part of a request that differs between the engines. */
export interface Authorizer {
  /** Whether the user's credentials may go to this URL. */
  allows(url: string): boolean;
  /** What to do about an origin that they may not go to. */
  adviceFor(origin: string): string;
  /** Waits for credentials and sends the request with them. It may get others and send it once more. */
  authorize<Result extends ResponseHead>(
    call: Call,
    target: Target,
    send: SendWith<Result>,
    inTurn: InTurn,
  ): Promise<Result>;
}

type RequestPorts = { page: PageLocation; network: Pick<Network, 'fetch'> };

/** Sends the request with these headers added. It can be called again for the same request. */
function fetchWith(
  { page, network }: RequestPorts,
  { url, input, init }: ApiRequest,
  added: Record<string, string>,
): Promise<Response> {
  const headers = new Headers(init.headers);
  for (const [name, value] of Object.entries(added)) headers.set(name, value);
  if (typeof input !== 'string') {
    // Any `init` resets a request's referrer, and a `Request` drops the options that only a wrapper of fetch knows.
    const { referrer, referrerPolicy } = input;
    return network.fetch(input.clone(), { ...init, body: undefined, headers, referrer, referrerPolicy });
  }
  // A router may have changed what a relative URL means since the call.
  const isSame = [page.url(), page.base()].every((base) => new URL(input, base).href === url);
  return network.fetch(isSame ? input : url, { ...init, headers });
}

/** Sends the app's requests, with either engine's credentials. */
export class Requests implements EngineRequests {
  readonly #authorizer: Authorizer;
  readonly #ports: RequestPorts;
  #open = 0;
  readonly #waiting: (() => void)[] = [];

  constructor(authorizer: Authorizer, ports: RequestPorts) {
    this.#authorizer = authorizer;
    this.#ports = ports;
  }

  allows(url: string): boolean {
    return this.#authorizer.allows(url);
  }

  async fetch(call: Call, request: ApiRequest): Promise<Response> {
    this.#requireAllowed(request.url);
    return this.fetchFromAnyOrigin(call, request);
  }

  fetchFromAnyOrigin(call: Call, request: ApiRequest): Promise<Response> {
    return this.send(call, request, (added) => fetchWith(this.#ports, request, added));
  }

  async headers(call: Call, url: unknown, method: unknown = 'GET'): Promise<Record<string, string>> {
    const target = parseTarget(url, method, this.#ports.page);
    this.#requireAllowed(target.url);
    const { added } = await this.#authorizer.authorize(
      call,
      target,
      (headers) => Promise.resolve({ status: 200, headers: new Headers(), added: headers }),
      atOnce,
    );
    return added;
  }

  send<Result extends ResponseHead>(call: Call, target: Target, send: SendWith<Result>): Promise<Result> {
    const sendOnce: SendWith<Result> = (headers) => {
      call.isSent = true;
      return send(headers);
    };
    return this.#authorizer.authorize(call, target, sendOnce, (attempt) => this.#inTurn(call, attempt));
  }

  async #inTurn<T>(call: Call, attempt: () => Promise<T>): Promise<T> {
    if (this.#open < MAX_OPEN_REQUESTS) this.#open++;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    try {
      // A call that has ended gives up its turn, though its request may still be open.
      return await unlessAborted(call.signal, attempt());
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
