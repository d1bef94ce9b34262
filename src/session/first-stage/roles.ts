import type { Needs, Snapshot } from '../core/types.js';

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
