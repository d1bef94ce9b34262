/** What a logout has to end on the server: the whole session, or only this client's tokens. */
export type LogoutScope = 'session' | 'tokens';

/** The stored record of a logout that is not finished. It holds no secret. See `LogoutPhase` for its phases. */
export interface Marker {
  id: string;
  reason: 'logout' | 'idle';
  /** When the logout began. A marker that replaces an unconfirmed one keeps the earlier time. */
  since: number;
  /** Ends the `erasing` phase. */
  erased?: boolean;
  /** What the server has yet to end. Removing it ends the `unconfirmed` phase. */
  owed?: LogoutScope;
  /** The `redirecting` phase lasts until this time at most. */
  leavingUntil?: number;
  /** The server's ID of the session that the tab showed. */
  sid?: string;
}

export const LOGOUT_HINTS = {
  logout: 'logout() was called.',
  idle: 'idle-timeout has passed with no input.',
};

/** The name of the marker's record and of its channel. */
export const markerName = (session: string): string => `logout ${session}`;

/** The marker of a new logout. It takes over whatever an unfinished one has left to do. */
export const nextMarker = (
  unfinished: Marker | undefined,
  logout: Omit<Marker, 'owed'>,
  scope: LogoutScope,
): Marker => ({
  ...unfinished,
  ...logout,
  erased: undefined,
  since: Math.min(logout.since, unfinished?.owed ? unfinished.since : Infinity),
  owed: unfinished?.owed === 'session' ? 'session' : scope,
});
