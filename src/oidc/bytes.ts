// Jest's jsdom has neither TextEncoder nor TextDecoder, and a mock session has to encode and decode tokens there.

export const utf8 = (text: string): Uint8Array<ArrayBuffer> =>
  typeof TextEncoder === 'function'
    ? new TextEncoder().encode(text)
    : Uint8Array.from(unescape(encodeURIComponent(text)), (char) => char.charCodeAt(0));

export const fromUtf8 = (bytes: ArrayBuffer | Uint8Array): string =>
  typeof TextDecoder === 'function'
    ? new TextDecoder().decode(bytes)
    : decodeURIComponent(escape(String.fromCharCode(...new Uint8Array(bytes))));

/** @see https://www.rfc-editor.org/rfc/rfc7515#appendix-C */
export const encodeBase64url = (bytes: Uint8Array): string =>
  btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(''))
    .replace(/=/g, '')
    .replace(/\+/g, '-')
    .replace(/\//g, '_');

/** Like `atob`, it lets spaces, padding and the other alphabet through. */
export function decodeBase64url(text: string): Uint8Array<ArrayBuffer> {
  const binary = atob(text.replace(/-/g, '+').replace(/_/g, '/'));
  // A loop, because Uint8Array.from takes over a millisecond for one token as a page starts.
  const bytes = new Uint8Array(binary.length);
  for (let index = 0; index < binary.length; index++) bytes[index] = binary.charCodeAt(index);
  return bytes;
}

export const randomBytes = (length: number): Uint8Array<ArrayBuffer> =>
  crypto.getRandomValues(new Uint8Array(length));

/** The SHA-256 of a text, in base64url. */
export const sha256 = async (text: string): Promise<string> =>
  encodeBase64url(new Uint8Array(await crypto.subtle.digest('SHA-256', utf8(text))));
