import type { User } from '../../oidc/id-token.js';
import type { Needs, SignedOutDetail, Snapshot } from './types.js';

/** What a stage shows. Every event of a session follows from a change in this. */
export interface View {
  readonly snapshot: Snapshot;
  /** Why the last session ended. */
  readonly lastEnd?: SignedOutDetail;
  /** Emit `signed-out` even if no user was shown. */
  readonly announcesEnd?: boolean;
  /** Under `reauth`: the user and roles of a session that has expired, for as long as the page keeps that user's content. */
  readonly kept?: Snapshot;
}

export const freeze = (snapshot: Snapshot): Snapshot => {
  Object.freeze(snapshot.roles);
  return Object.freeze(snapshot);
};

/** What every session shows until it knows who is signed in, and always on a server. */
export const LOADING = /* @__PURE__ */ freeze({
  status: 'loading',
  identity: null,
  user: null,
  roles: [],
  clientRoles: {},
  tokens: null,
  accessTokenClaims: null,
  activeOrganization: null,
  sessionExpiresAt: null,
  error: null,
});

/** A token's `expires_in` at this moment. */
export const expiresIn = (expiresAt: number, now: number): number => Math.round(expiresAt - now);

export const identityOf = ({ iss, sub }: User, alias?: string): string => JSON.stringify([iss, sub, alias]);

/** The snapshot that decides which content is in the page. */
export const contentSnapshot = ({ kept, snapshot }: View): Snapshot => kept ?? snapshot;

export const hasRole = ({ roles, clientRoles }: Snapshot, role: string, clientId?: string): boolean =>
  // A client ID such as `constructor` finds something that is no list.
  !!(clientId ? clientRoles[clientId] : roles)?.includes?.(role);

/** Whether a user is signed in who has all the roles. A client's role is written `client:role`. */
export function hasRoles({ user, roles, clientRoles, isRefused }: Snapshot, needed: Needs['roles']): boolean {
  const held = Object.entries(clientRoles).flatMap(([client, names]) =>
    names.map((name) => `${client}:${name}`),
  );
  const list: unknown = typeof needed === 'string' ? (needed.match(/[^\s,]+/g) ?? []) : (needed ?? []);

  return (
    !!user &&
    !isRefused &&
    Array.isArray(list) &&
    list.every((role: string) => [...roles, ...held].includes(role))
  );
}
