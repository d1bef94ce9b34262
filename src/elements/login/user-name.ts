import { isText } from '../../oidc/guards.js';
import type { User } from '../../oidc/id-token.js';

export const displayName = (user: User): string =>
  [user.name, user.preferred_username, user.email].find(isText) ?? user.sub;

/** The first letters of the first and the last word, with their accents. */
export function initials(name: string): string {
  const letters = name.match(/(?<=^|\s)[\p{L}\p{N}]\p{M}*/gu) ?? [...name].slice(0, 1);
  return `${letters.shift()}${letters.pop() ?? ''}`.toUpperCase();
}
