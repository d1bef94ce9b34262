import type { TextStore } from '../../../platform/ports.js';
import { tabStateName } from '../../shared/records.js';
import type { CiphertextRecord } from '../../shared/startup-cache.js';
import type { Transaction } from '../../shared/transaction.js';
import { JsonRecord } from '../../rules/json-record.js';

/** A session under `storage="memory"`, encrypted for the time of one reload. */
export interface CarriedTokens extends CiphertextRecord {
  at: number;
  /** The ID of a logout from before the login. */
  pastLogout?: string;
}

/** What a tab remembers about one session between page loads. It holds no readable token. */
export interface TabState {
  /** The tab left for the login form. */
  leftForLogin?: { from: string; returnTo: string };
  /** The tab left for the logout endpoint, which was to send it to `via`. */
  leftForLogout?: { via: string; returnTo?: string };
  /** Recognises the last callback when the Back button loads it again. */
  lastCallback?: { stateEnd: string; returnTo: string };
  /** The next page load is the return from a callback to the page where login began. */
  returning?: { failed: boolean };
  /** A callback that the next page is to redeem, under `storage="memory"`. */
  carriedCallback?: { url: string; transaction: Transaction; readAt?: number; at: number };
  carriedTokens?: CarriedTokens;
  /** The start times, in milliseconds, of logins without a user gesture since the last success. */
  redirects?: number[];
  /** Those among them that the app asked for, whether they succeeded or not. */
  appRedirects?: number[];
  restarted?: boolean;
  checkedSilently?: boolean;
  /** The scope and DPoP setting that a silent login has already failed to obtain. */
  askedToUpgrade?: string;
  /** Tokens were held in memory only, so a reload has to ask Keycloak. */
  inMemory?: boolean;
}

/** The stored format, which has other names for three fields. */
type Written = Omit<TabState, 'leftForLogin' | 'lastCallback' | 'checkedSilently'> & {
  left?: [from: string, returnTo: string];
  spent?: [stateEnd: string, returnTo: string];
  asked?: boolean;
};

const EXAMPLE = {
  left: [''],
  spent: [''],
  leftForLogout: { via: '', returnTo: '' },
  returning: {},
  carriedCallback: { url: '', transaction: { state: '' }, at: 0 },
  carriedTokens: { at: 0 },
  redirects: [0],
  appRedirects: [0],
};

const loopGuardsIn = ({
  redirects,
  appRedirects,
  restarted,
  checkedSilently,
  askedToUpgrade,
}: TabState): TabState => ({
  redirects,
  appRedirects,
  restarted,
  checkedSilently,
  askedToUpgrade,
});

export class TabStateStore {
  readonly #record: JsonRecord<Written>;
  /** A copy in memory, so that an app that clears `sessionStorage` does not cause a redirect loop. */
  #loopGuards: TabState = {};

  constructor(storage: TextStore, session: string) {
    this.#record = new JsonRecord(storage, tabStateName(session), EXAMPLE);
  }

  read(): TabState {
    const written = this.#record.read();
    if (!written) return this.#loopGuards;
    const { left, spent, asked, ...rest } = written;
    const state: TabState = {
      ...rest,
      leftForLogin: left && { from: left[0], returnTo: left[1] },
      lastCallback: spent && { stateEnd: spent[0], returnTo: spent[1] },
      checkedSilently: asked,
    };
    this.#loopGuards = loopGuardsIn(state);
    return state;
  }

  add(state: TabState): void {
    const all = { ...this.read(), ...state };
    this.#loopGuards = loopGuardsIn(all);
    const { leftForLogin: left, lastCallback: last, checkedSilently, ...rest } = all;
    const written: Written = {
      ...rest,
      left: left && [left.from, left.returnTo],
      spent: last && [last.stateEnd, last.returnTo],
      asked: checkedSilently,
    };
    const isBlank = Object.entries(written).every(([name, value]) => name === 'v' || !value);
    this.#record.write(isBlank ? undefined : written);
  }

  clear(): void {
    this.#loopGuards = {};
    this.#record.write();
  }
}
