import { sameDocument, sameOrigin, samePath } from '../../oidc/url.js';
import { TRANSACTION_SECONDS } from '../../platform/ports.js';
import { JsonRecord } from '../rules/json-record.js';
import type { AuthenticationStrength } from '../rules/strength.js';
import type { BackendContext } from './context.js';

/** Backends keep the return path in a cookie or in `state`, and fail for a long one. */
const MAX_LENGTH = 1000;

/** oauth2-proxy takes two slashes anywhere for an open redirect, and fills the ID token in for `{id_token}`. */
const UNSAFE = /[/\\](\s*|\.{1,2})[/\\]|[{}]/;

/** What a tab notes as it leaves for the backend's login or logout. This is a stored format. */
export interface Departure extends AuthenticationStrength {
  purpose: 'login' | 'logout';
  /** Where the user is to end up. */
  returnTo: string;
  /** Where the backend was told to send them. */
  via: string;
  /** On the server's clock. */
  at: number;
  /** The `auth_time` of the login that this one is to replace. */
  authTime?: number;
  /** The ID of the logout's marker. */
  logoutId?: string;
  isRestored?: boolean;
}

/** As much of a URL as a backend can be trusted to come back to, from its path on. */
export function returnPathOf(url: string, here: string): string {
  const { pathname, search, hash } = new URL(sameOrigin(url, here) ?? here);
  const paths = [pathname + search + hash, pathname + search, pathname];
  return paths.find((path) => path.length <= MAX_LENGTH && !UNSAFE.test(path)) ?? '/';
}

export class Departures {
  readonly #context: BackendContext;
  readonly #record: JsonRecord<Departure>;

  constructor(context: BackendContext) {
    const example = { purpose: '', returnTo: '', via: '', at: 0, acrValues: '', maxAge: '', authTime: 0 };
    this.#context = context;
    this.#record = new JsonRecord(context.tabStorage, `departure ${context.name}`, example);
  }

  get hasNote(): boolean {
    return !!this.#record.read();
  }

  /** Returns whether storage took it. */
  note(departure: Departure): boolean {
    return this.#record.write(departure);
  }

  /** Reads the note, which counts once. */
  take(serverTime: number): Departure | undefined {
    const departure = this.#record.read();
    this.#record.write();
    const isWhole = departure?.returnTo && departure.via;
    return isWhole && Math.abs(serverTime - departure.at) < TRANSACTION_SECONDS ? departure : undefined;
  }

  /** Goes on from where the backend has sent the user to where they were heading. Returns whether that takes a page load. */
  goOn(departure: Departure): boolean {
    const { page, navigation, engine } = this.#context;
    const [here, { returnTo: url }] = [page.url(), departure];
    if (here === url || departure.isRestored || !samePath(here, new URL(departure.via, here).href))
      return false;
    if (sameOrigin(url, here) && engine.observer?.({ type: 'auth-return', detail: { url } }) === false)
      return false;
    if (sameDocument(here, url)) {
      navigation.showUrl(url, here);
      return false;
    }
    // The next page checks the login again. It goes no further, even if its server has changed the URL.
    this.note({ ...departure, isRestored: true });
    void navigation.leave({ url, replace: true });
    return true;
  }
}
