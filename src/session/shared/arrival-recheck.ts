import type { FirstStagePorts } from '../../platform/ports.js';
import { fromRecord, hiddenName, recheckName, toRecord } from './records.js';

/** For this long after Keycloak has answered any tab, no tab asks whether the session lives. */
export const RECHECK_GAP_SECONDS = 10;

/** How long a page stays `loading` for the answer. */
const WAIT_SECONDS = 1;

/** Timestamps are coarse, and the two clocks are read at different moments. */
const TOLERANCE_SECONDS = 0.05;

type RecheckPorts = Pick<FirstStagePorts, 'clock' | 'siteStorage' | 'tabStorage' | 'page'>;

/** When any tab last asked, and when Keycloak last said that the session lives. */
export interface RecheckRecord {
  at: number;
  heardAt?: number;
}

/** The user may have signed out in another app. So a page that they open from outside the site asks before it shows them. */
export class ArrivalRecheck {
  /**
   * Whether another page lay between the app's last and this one. The referrer cannot tell: a policy may hide it, and two
   * apps may share an origin. But a page is hidden only after the next one's navigation has started.
   */
  readonly isFromOutside: boolean;
  /** The first stage's request, until the engine has read the response. */
  request?: { url: string; token: string; sent: Promise<Response>; isRefused?: boolean };
  readonly #ports: RecheckPorts;
  readonly #name: string;
  /** A record that storage refused. */
  #unsaved?: RecheckRecord;
  /** Both stages together wait until then. */
  #deadline?: number;

  constructor(ports: RecheckPorts, session: string) {
    const { page, tabStorage } = ports;
    const hiddenAt = fromRecord<{ at: number }>(tabStorage.get(hiddenName(session)))?.at ?? 0;
    this.isFromOutside = page.arrival() !== 'reload' && !(hiddenAt >= page.startedAt() - TOLERANCE_SECONDS);
    this.#ports = ports;
    this.#name = recheckName(session);
  }

  get record(): RecheckRecord | undefined {
    return this.#unsaved ?? fromRecord(this.#ports.siteStorage.get(this.#name));
  }

  /** Whether the page has to ask before it shows tokens of this time. */
  isDue(receivedAt: number, recheck: unknown): boolean {
    const { clock, page } = this.#ports;
    const now = clock.now();
    // A time in the future is from a clock that was put back since.
    const isRecent = (time = 0): boolean => time <= now && now - time < RECHECK_GAP_SECONDS;
    if (
      now >= (this.#deadline ?? Infinity) ||
      recheck === 'never' ||
      !this.isFromOutside ||
      page.arrival() === 'within'
    )
      return false;
    return !isRecent(receivedAt) && !isRecent(this.record?.heardAt);
  }

  /** Records a recheck that has been sent, on arrival or later. Resolves to its response. */
  async track<T extends { status: number }>(sent: Promise<T>): Promise<T> {
    const at = this.#ports.clock.now();
    this.write({ ...this.record, at });
    const response = await sent;
    // A logout has removed the record if it is gone.
    if (response.status === 200 && this.record) this.write({ ...this.record, heardAt: at });
    return response;
  }

  /** With no record it removes. */
  write(record?: RecheckRecord): void {
    this.#unsaved = this.#ports.siteStorage.set(this.#name, record && toRecord(record)) ? undefined : record;
  }

  /** Resolves when the task has settled, or the page has waited long enough. */
  wait(task: Promise<unknown>): Promise<void> {
    const { clock } = this.#ports;
    const deadline = this.#deadline ?? clock.now() + WAIT_SECONDS;
    this.#deadline = deadline;
    return new Promise((resolve) => {
      const stop = clock.after(Math.min(WAIT_SECONDS, deadline - clock.now()), resolve);
      void Promise.allSettled([task]).then(() => resolve(stop()));
    });
  }
}
