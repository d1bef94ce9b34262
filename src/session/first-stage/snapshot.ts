import type { Snapshot } from '../core/types.js';

export const freeze = (snapshot: Snapshot): Snapshot => {
  Object.freeze(snapshot.roles);
  return Object.freeze(snapshot);
};

/** What every session shows until it knows who is signed in, and always on a server. */
export const LOADING = /* @__PURE__ */ freeze({
  status: 'loading',
  user: null,
  roles: [],
  clientRoles: {},
  tokens: null,
  accessTokenClaims: null,
  activeOrganization: null,
  error: null,
});

export const hasRole = ({ roles, clientRoles }: Snapshot, role: string, clientId?: string): boolean =>
  // A client ID such as `constructor` finds something that is no list.
  !!(clientId ? clientRoles[clientId] : roles)?.includes?.(role);
