import type { TextStore } from '../../../platform/ports.js';
import type { TokenSet } from '../../shared/startup-cache.js';
import type { Lifecycle } from '../core/extension-points.js';
import { JsonRecord } from '../storage/json-record.js';

/** The options of the last login that a silent login, the logout and the account link reuse. */
export interface LastLogin {
  /** The only URL that is known to be a registered redirect URI. */
  redirectUri: string;
  scope?: string;
  idpHint?: string;
  params?: Record<string, string>;
}

/** Shared by all tabs. It holds no secret, and is removed with the session. */
export class LastLoginStore extends JsonRecord<LastLogin> {
  constructor(storage: TextStore, session: string, lifecycle: Lifecycle) {
    super(storage, `login ${session}`, { redirectUri: '', scope: '', idpHint: '', params: {} });
    lifecycle.on(['logout', 'nothing-stored'], () => this.write());
  }

  /** The last login's redirect URI. The token set has it too, for an app that clears `localStorage`. */
  registeredUrl(tokenSet?: TokenSet): string | undefined {
    return this.read()?.redirectUri ?? tokenSet?.redirectUri;
  }
}
