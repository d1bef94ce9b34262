import type { TokenSet } from '../core/token-set.js';
import type { TextStore } from '../../platform/ports.js';
import { JsonRecord } from '../storage/json-record.js';

/** The options of the last login that a silent login, the logout and the account link reuse. */
export interface LastLogin {
  /** The only URL that is known to be a registered redirect URI. */
  redirectUri: string;
  scope?: string;
  idpHint?: string;
  params?: Record<string, string>;
}

/** What all tabs know about a session beside its tokens. None of it is secret, and a logout removes it. */
export class SiteNotes {
  readonly lastLogin: JsonRecord<LastLogin>;
  /** The user's last input. */
  readonly activity: JsonRecord<{ at: number }>;
  /** The last recheck, and the refusal that userinfo gives even while the session lives. */
  readonly recheck: JsonRecord<{ at: number; usualRefusal?: string }>;

  constructor(storage: TextStore, session: string) {
    this.lastLogin = new JsonRecord(storage, `login ${session}`);
    this.activity = new JsonRecord(storage, `activity ${session}`);
    this.recheck = new JsonRecord(storage, `recheck ${session}`);
  }

  /** The last login's redirect URI. The token set has it too, for an app that clears `localStorage`. */
  registeredUrl(tokenSet?: TokenSet): string | undefined {
    return this.lastLogin.read()?.redirectUri ?? tokenSet?.redirectUri;
  }

  /** Removes all but the time of the last input. */
  forgetLogin(): void {
    this.lastLogin.write();
    this.recheck.write();
  }

  clear(): void {
    this.forgetLogin();
    this.activity.write();
  }
}
