import type { TextStore } from '../../../platform/ports.js';
import { JsonRecord } from '../../rules/json-record.js';
import type { Lifecycle } from '../../rules/lifecycle.js';
import type { TokenSet } from '../../shared/token-sets.js';
import type { LoginOptions } from '../../shared/types.js';
import type { Settings } from '../core/settings.js';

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

  /** The options that repeat it, on a page with these settings. */
  options({ scope, redirectUri }: Settings): LoginOptions {
    const last = this.read();
    return {
      ...(last?.idpHint && { idpHint: last.idpHint }),
      params: last?.params,
      scope: [scope, last?.scope].join(' ').trim() || undefined,
      redirectUri: redirectUri ?? last?.redirectUri,
    };
  }

  /** The last login's redirect URI. The token set has it too, for an app that clears `localStorage`. */
  registeredUrl(tokenSet?: TokenSet): string | undefined {
    return this.read()?.redirectUri ?? tokenSet?.redirectUri;
  }
}
