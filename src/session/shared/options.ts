import { issuerOf } from '../../oidc/issuer.js';
import type { SessionOptions } from './types.js';

/** `options` over `base`. An undefined option changes nothing; `null` brings back the default. */
export const mergeOptions = <T extends object>(base: object | undefined, options: T): T =>
  ({
    ...base,
    ...Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)),
  }) as T;

/** Whether the options say anything about which session they mean. */
export const namesSession = ({ url, realm, issuer, clientId, config }: SessionOptions): boolean =>
  (url ?? realm ?? issuer ?? clientId ?? config) != null;

export const attributeName = (option: string): string => option.replace(/[A-Z]/g, '-$&').toLowerCase();

/** A value as text, or nothing if it is blank. */
export const textOf = (value: unknown): string | undefined =>
  `${(value ?? '') as string}`.trim() || undefined;

/** The key of the session that the options name, in the page and in storage. With `config` it is a provisional one, until the file is read. */
export function sessionName(options: SessionOptions, pageUrl: string): string | undefined {
  const issuer = issuerOf(textOf(options.url), textOf(options.realm), textOf(options.issuer), pageUrl);
  const clientId = textOf(options.clientId);
  return options.config
    ? `${textOf(options.config)} ${clientId}`
    : issuer && clientId && `${issuer} ${clientId}`;
}
