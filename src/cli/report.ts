import { splitIssuer, type Check, type CheckedClient } from './check.js';

export const escapeHtml = (text: string): string =>
  text.replace(/[&<>"']/g, (char) => `&#${char.charCodeAt(0)};`);

const COLOURS = { pass: 32, warn: 33, fail: 31, skip: 90 };

/** Control characters, and those that reorder or hide text, could make a terminal show something else. */
export const printable = (text: string): string => text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, '\uFFFD');

/** Builds the tag from the command's arguments only, never from the server's responses. */
function tag({ issuer, clientId, redirectUris, logoutUris, scopes, dpop, par }: CheckedClient): string {
  // Unlike a full URL, a path works on every origin of the site.
  const pathOf = (address?: string): string | undefined => address?.slice(new URL(address).origin.length);
  const [url, realm] = splitIssuer(issuer) ?? [];
  const attributes = {
    ...(url ? { url, realm } : { issuer }),
    'client-id': clientId,
    'redirect-uri': pathOf(redirectUris[0]),
    'post-logout-redirect-uri': pathOf(logoutUris[0]),
    scope: scopes.join(' '),
    dpop,
    par,
  };
  const written = Object.entries(attributes)
    .filter(([, value]) => value)
    .map(([name, value]) => (value === true ? name : `${name}="${escapeHtml(printable(String(value)))}"`));
  return `<keycloak-login ${written.join(' ')}></keycloak-login>`;
}

export function textReport(checks: Check[], target: CheckedClient, colour: boolean): string {
  const width = Math.max(...checks.map(({ id }) => id.length));
  const lines = checks.flatMap(({ id, status, message, fix }) => [
    `${colour ? `\x1b[${COLOURS[status]}m${status}\x1b[0m` : status}  ${id.padEnd(width)}  ${printable(message)}`,
    ...(fix ? [`${' '.repeat(width + 8)}Fix: ${printable(fix)}`] : []),
  ]);
  const counts = Object.keys(COLOURS).map(
    (status) => `${checks.filter((check) => check.status === status).length} ${status}`,
  );
  const note = target.confidential ? 'The tag, which needs a public client:' : 'The tag to paste:';
  return [...lines, '', `${counts.join(', ')}. ${note}`, '', tag(target)].join('\n');
}

export const jsonReport = (checks: Check[]): string =>
  JSON.stringify(
    { checks },
    (_, value: unknown) => (typeof value === 'string' ? printable(value) : value),
    2,
  );
