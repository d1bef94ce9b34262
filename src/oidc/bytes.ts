import { encodeBase64url } from './base64url.js';

export type JsonObject = Record<string, unknown>;

export const utf8 = (text: string): Uint8Array<ArrayBuffer> => new TextEncoder().encode(text);

export const randomBytes = (length: number): Uint8Array<ArrayBuffer> =>
  crypto.getRandomValues(new Uint8Array(length));

/** The SHA-256 of a text, in base64url. */
export const sha256 = async (text: string): Promise<string> =>
  encodeBase64url(new Uint8Array(await crypto.subtle.digest('SHA-256', utf8(text))));

/** A JSON object, or nothing. The parser's error is dropped because it quotes its input. */
export function parseObject(source: string | BufferSource): JsonObject | undefined {
  try {
    const text = typeof source === 'string' ? source : new TextDecoder().decode(source);
    const value: unknown = JSON.parse(text);
    return value && typeof value === 'object' && !Array.isArray(value) ? (value as JsonObject) : undefined;
  } catch {
    return undefined;
  }
}

export const isText = (value: unknown): value is string => typeof value === 'string' && value !== '';

export const isNumber = (value: unknown): value is number => Number.isFinite(value);

/** The items of a list as users write it, with spaces or commas. */
export const wordsIn = (list = ''): string[] => list.match(/[^\s,]+/g) ?? [];
