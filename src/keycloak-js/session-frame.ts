import { clock } from '../platform/browser/clock.js';
import { listen } from '../platform/browser/page.js';
import { noop } from '../platform/ports.js';
import { withTimeout } from '../platform/timers.js';

const ANSWER_SECONDS = 1;

/**
 * Keycloak's hidden page that compares its cookie with a session ID. It is the only check that needs no live access token
 * and does not extend the session. It answers `error` where the browser keeps cookies from frames.
 * @see https://openid.net/specs/openid-connect-session-1_0.html#OPiframe
 */
export class SessionFrame {
  readonly #frame = document.createElement('iframe');
  readonly #origin: string;
  #isLoaded = false;
  #onAnswer: (answer: unknown) => void = noop;
  #asking?: Promise<unknown>;

  constructor(url: string) {
    const frame = Object.assign(this.#frame, { src: url, title: 'keycloak-session-iframe' });
    this.#origin = new URL(url).origin;
    frame.style.display = 'none';
    frame.setAttribute('sandbox', 'allow-scripts allow-same-origin allow-storage-access-by-user-activation');
    frame.onload = () => {
      this.#isLoaded = true;
    };
    listen(window, ['message'], (event) => {
      const { source, origin, data } = event as MessageEvent<unknown>;
      if (source === frame.contentWindow && origin === this.#origin) this.#onAnswer(data);
    });
    document.documentElement.append(frame);
  }

  /** False also if the frame cannot tell. */
  async hasChanged(clientId: string, sessionId: string): Promise<boolean> {
    if (!this.#isLoaded) return false;
    this.#asking ??= withTimeout(
      clock,
      ANSWER_SECONDS,
      new Promise((resolve) => {
        this.#onAnswer = resolve;
        this.#frame.contentWindow?.postMessage(`${clientId} ${sessionId}`, this.#origin);
      }),
    ).finally(() => {
      this.#asking = undefined;
    });
    return (await this.#asking) === 'changed';
  }
}
