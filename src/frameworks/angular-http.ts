import type { HttpEvent, HttpHandlerFn, HttpRequest } from '@angular/common/http';
import { Observable } from 'rxjs';
import type { ResponseHead } from '../oidc/http.js';
import { noop } from '../platform/ports.js';
import type { Session } from '../session/first-stage/session.js';
import type { Call, Engine } from '../session/shared/engine.js';

/** The outcome of one attempt. A failure is not passed on yet, because a retry may succeed. */
interface Outcome extends ResponseHead {
  failure?: unknown;
}

const NO_HEAD: ResponseHead = { status: 0, headers: { get: () => null } };

/** Sends the request once, and passes its events on until the signal aborts. */
function sendOnce(
  events: Observable<HttpEvent<unknown>>,
  pass: (event: HttpEvent<unknown>) => void,
  signal: AbortSignal,
): Promise<Outcome> {
  return new Promise((resolve) => {
    signal.throwIfAborted();
    let head = NO_HEAD;
    const headOf = (value: unknown): ResponseHead => {
      const { status, headers, url } = (value ?? {}) as Partial<ResponseHead>;
      return status && headers ? { status, headers, url } : head;
    };
    const subscription = events.subscribe({
      next(event) {
        head = headOf(event);
        pass(event);
      },
      error: (failure: unknown) => resolve({ ...headOf(failure), failure }),
      complete: () => resolve(head),
    });
    if (signal.aborted) subscription.unsubscribe();
    signal.addEventListener('abort', () => subscription.unsubscribe());
  });
}

/** Runs an `HttpClient` request under the rules of the session's `fetch()`. */
export function intercept(
  session: Session,
  request: HttpRequest<unknown>,
  next: HttpHandlerFn,
): Observable<HttpEvent<unknown>> {
  const url = new URL(request.urlWithParams, document.baseURI).href;
  if (session.engine && !session.engine.requests.allows(url)) return next(request);

  return new Observable((subscriber) => {
    const scope = session.currentScope();
    const abort = new AbortController();
    let hasFailed = false;
    const sendUntouched = (): Promise<Outcome> =>
      sendOnce(next(request), (event) => subscriber.next(event), abort.signal);
    const sendAsUser = async (engine: Engine, call: Call): Promise<Outcome | undefined> => {
      await session.ready;
      engine.checkTokens();
      if (!session.identity) return undefined;
      const pass = (event: HttpEvent<unknown>): void => {
        engine.checkTokens();
        if (!call.signal.aborted) subscriber.next(event);
      };
      return engine.requests.send(call, { url, method: request.method }, (setHeaders) =>
        sendOnce(next(request.clone({ setHeaders })), pass, abort.signal),
      );
    };
    const run = async (): Promise<Outcome> => {
      // A visitor's requests do not wait for the engine.
      if (session.status === 'signed-out' && !session.identity) return sendUntouched();
      const engine = session.engine ?? (await session.load().catch(noop));
      const isForApi = engine?.requests.allows(url);
      return (isForApi && (await session.call(sendAsUser, abort.signal, scope))) || sendUntouched();
    };
    run().then(
      ({ failure }) => (failure ? subscriber.error(failure) : subscriber.complete()),
      (error) => {
        hasFailed = true;
        subscriber.error(error);
      },
    );
    // Only the app calls a request off. One whose identity has ended runs to its end, as with `fetch()`.
    return () => hasFailed || abort.abort();
  });
}
