import type { LoginRequest } from '../protocol/authorize.js';
import { AuthError } from '../protocol/errors.js';
import { readTab, tabKeys, writeTab } from './tab-storage.js';
import type { LoginOptions } from './types.js';

/** Why the tab goes to Keycloak with `prompt=none`: to see if there is a session, or to get back a lost one. */
export type Silent = 'check' | 'recover';

/** A login that has left for Keycloak and not come back yet. */
export interface Pending extends LoginRequest {
  /** The name of the session that began it. */
  session: string;
  startedAt: number;
  returnTo: string;
  scope: string;
  dpop: boolean;
  acrValues?: string;
  maxAge?: string;
  silent?: Silent;
  /** Someone was signed in when it began: it is a step-up or an action. */
  signedIn: boolean;
  /** To start over with. */
  options: LoginOptions;
}

/** These mark a state as ours, where an app has its own `code` and `state` parameters. */
export const STATE_PREFIX = 'kcl-';
export const POPUP_PREFIX = `${STATE_PREFIX}popup-`;

/** Long enough to register and confirm an email address on the way. */
export const PENDING_MS = 3_600_000;

export const isExpired = (pending?: Pending): boolean =>
  !pending || Math.abs(Date.now() - pending.startedAt) > PENDING_MS;

/** Removes this tab's expired logins, and all those of `session` if it is given. */
export function sweepPending(session?: string): void {
  for (const key of tabKeys('pending ')) {
    const pending = readTab<Pending>(key);
    if (isExpired(pending) || pending?.session === session) writeTab(key);
  }
}

export const storageUnavailable = (store: string): AuthError =>
  new AuthError('storage_unavailable', `Cannot write to ${store}. Allow site data for ${location.origin}.`);

export function savePending(pending: Pending): void {
  sweepPending();
  if (!writeTab(`pending ${pending.state}`, pending)) throw storageUnavailable('sessionStorage');
}

/** Reads and removes at once, so that a verifier serves one exchange. */
export function takePending(state: string | null): Pending | undefined {
  const pending = readTab<Pending>(`pending ${state}`);
  writeTab(`pending ${state}`);
  return pending;
}
