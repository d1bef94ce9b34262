/** Escapes what browsers leave in a URL and Keycloak's stricter parser refuses. */
export function escapeUrl(href: string): string {
  const { origin, pathname, search } = new URL(href);
  return origin + (pathname + search).replace(/[[\]{}|^`\\]|%(?![\da-f]{2})/gi, encodeURIComponent);
}

const pathOf = (href: string): string => new URL(escapeUrl(href)).pathname;

export const samePath = (a: string, b: string): boolean => pathOf(a) === pathOf(b);

/** Whether two URLs differ only in their fragments. */
export const sameDocument = (a: string, b: string): boolean => escapeUrl(a) === escapeUrl(b);

export const withoutFragment = (url: string): string => url.replace(/#.*/s, '');

export type Fields = Record<string, string | number | null | undefined>;

/** Form encoding that leaves out the fields with no value. */
export const toForm = (fields: Fields): URLSearchParams =>
  new URLSearchParams(Object.entries(fields).filter(([, value]) => value || value === 0) as string[][]);

/** Adds fields to an endpoint's URL, which may have a query of its own. */
export const withQuery = (endpoint: string, fields: Fields): string =>
  endpoint + (endpoint.includes('?') ? '&' : '?') + toForm(fields).toString();
