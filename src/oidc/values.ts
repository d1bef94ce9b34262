// Reads values that come from a server, a URL or a user.
import { fromUtf8 } from './bytes.js';

export const isText = (value: unknown): value is string => typeof value === 'string' && value !== '';

export const isNumber = (value: unknown): value is number => Number.isFinite(value);

export type JsonObject = Record<string, unknown>;

export const isObject = (value: unknown): value is JsonObject =>
  !!value && typeof value === 'object' && !Array.isArray(value);

/** Parses a JSON object, or returns undefined. The parser's error is dropped because it quotes its input. */
export function parseObject(source: string | ArrayBuffer | Uint8Array): JsonObject | undefined {
  try {
    const text = typeof source === 'string' ? source : fromUtf8(source);
    const value: unknown = JSON.parse(text);
    return isObject(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

/** The items of a list as users write it, with spaces or commas. */
export const wordsIn = (list = ''): string[] => list.match(/[^\s,]+/g) ?? [];

/** A value as text, or undefined if it is blank. */
export const textOf = (value: unknown): string | undefined =>
  `${(value ?? '') as string}`.trim() || undefined;
