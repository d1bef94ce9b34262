import type { User } from '../../oidc/id-token.js';
import { wordsIn } from '../../oidc/values.js';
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

/** Whether a user is signed in who has all of `roles` and one of `anyRole`. A client's role is written `client:role`. */
export function hasRoles(snapshot: Snapshot, { roles, anyRole }: Pick<Needs, 'roles' | 'anyRole'>): boolean {
  const held: unknown[] = [
    ...snapshot.roles,
    ...Object.entries(snapshot.clientRoles).flatMap(([client, names]) =>
      names.map((name) => `${client}:${name}`),
    ),
  ];
  const meets = (needed: unknown, method: 'every' | 'some'): boolean => {
    if (needed == null) return true;
    if (typeof needed !== 'string')
      return Array.isArray(needed) && needed[method]((role) => held.includes(role));
    // A role's name may have spaces, so a text is tried whole, then between its commas, and then word by word.
    const isHeld = (text: string): boolean => held.includes(text.trim());
    const parts = needed.split(',');
    // Where one role is enough, one word of a name would be too. Commas say where the names end.
    const splitsWords = method === 'every' || parts.length === 1;
    return (
      isHeld(needed) || parts[method]((part) => isHeld(part) || (splitsWords && meets(wordsIn(part), method)))
    );
  };
  return !!snapshot.user && !snapshot.isRefused && meets(roles, 'every') && meets(anyRole, 'some');
}
