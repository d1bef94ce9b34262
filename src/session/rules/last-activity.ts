import { isNumber } from '../../oidc/values.js';
import type { Ports } from '../../platform/ports.js';
import { fromRecord, toRecord } from '../shared/records.js';

/** The time of the last input in any tab. A cookie holds it while `localStorage` is full, or an idle tab would sign out the active one. */
export class LastActivity {
  readonly #ports: Pick<Ports, 'siteStorage' | 'cookies'>;
  readonly #name: string;

  constructor(ports: Pick<Ports, 'siteStorage' | 'cookies'>, session: string) {
    this.#ports = ports;
    this.#name = `activity ${session}`;
  }

  /** 0 if there is none. */
  read(): number {
    const { siteStorage, cookies } = this.#ports;
    const cookie = /^v1-(\d+)$/.exec(cookies.get(this.#name) ?? '')?.[1];
    const stored = fromRecord<{ at: unknown }>(siteStorage.get(this.#name))?.at;
    return Math.max(Number(cookie ?? 0) / 1000, isNumber(stored) ? stored : 0);
  }

  /** With no time it removes. */
  write(at?: number): void {
    const { siteStorage, cookies } = this.#ports;
    const isSaved = siteStorage.set(this.#name, at ? toRecord({ at }) : undefined);
    if (at && !isSaved) cookies.set(this.#name, `v1-${Math.round(at * 1000)}`);
    else if (cookies.get(this.#name)) cookies.set(this.#name);
  }
}
