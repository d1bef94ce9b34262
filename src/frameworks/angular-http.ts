import type { HttpEvent, HttpHandlerFn, HttpRequest } from '@angular/common/http';
import { Observable, type Subscriber } from 'rxjs';
import type { ResponseHead } from '../oidc/http.js';
import type { Session } from '../session/first-stage/session.js';
import { contentSnapshot } from '../session/shared/snapshot.js';

/** The outcome of one attempt. A failure is not passed on yet, because a retry may succeed. */
interface Outcome extends ResponseHead {
  failure?: unknown;
}

const NO_HEAD: ResponseHead = { status: 0, headers: { get: () => null } };

/** Sends the request once, and passes its events to the subscriber. */
function sendOnce(
  events: Observable<HttpEvent<unknown>>,
  subscriber: Subscriber<HttpEvent<unknown>>,
): Promise<Outcome> {
  return new Promise((resolve) => {
    let head = NO_HEAD;
    const headOf = (value: unknown): ResponseHead => {
      const { status, headers, url } = (value ?? {}) as Partial<ResponseHead>;
      return status && headers ? { status, headers, url } : head;
    };
    subscriber.add(
      events.subscribe({
        next(event) {
          head = headOf(event);
          subscriber.next(event);
        },
        error: (failure: unknown) => resolve({ ...headOf(failure), failure }),
        complete: () => resolve(head),
      }),
    );
  });
}

/** Runs an `HttpClient` request under the rules of the session's `fetch()`. */
export function intercept(
  session: Session,
  request: HttpRequest<unknown>,
  next: HttpHandlerFn,
): Observable<HttpEvent<unknown>> {
  const url = new URL(request.urlWithParams, document.baseURI).href;
  if (session.engine && !session.engine.mayHaveToken(url)) return next(request);

  return new Observable((subscriber) => {
    const abort = new AbortController();
    const send = (setHeaders?: Record<string, string>): Promise<Outcome> => {
      abort.signal.throwIfAborted();
      return sendOnce(next(setHeaders ? request.clone({ setHeaders }) : request), subscriber);
    };
    const run = async (): Promise<Outcome> => {
      // A visitor's requests do not wait for the engine.
      if (session.status === 'signed-out' && !session.view.kept) return send();
      const [loaded] = await Promise.allSettled([session.engine ?? session.load()]);
      if (loaded.status === 'rejected' || !loaded.value.mayHaveToken(url)) return send();
      await session.ready;
      loaded.value.checkTokens();
      return contentSnapshot(session.view).user
        ? loaded.value.authorize({ url, method: request.method, signal: abort.signal }, send)
        : send();
    };
    run().then(
      ({ failure }) => (failure ? subscriber.error(failure) : subscriber.complete()),
      (error) => subscriber.error(error),
    );
    return () => abort.abort();
  });
}
