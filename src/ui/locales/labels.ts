import { invalidSetting, type AuthError, type AuthErrorCode } from '../../oidc/errors.js';
import { isText, parseObject } from '../../oidc/values.js';
import { buttonLabels, languageOf } from './button-labels.js';
import { ENGLISH, TRANSLATIONS, type Labels } from './translations.js';

export type { Labels };

/** The label for each error that the user can act on. */
const ERROR_LABELS: Partial<Record<AuthErrorCode, keyof Labels>> = {
  access_denied: 'declined',
  login_expired: 'tookTooLong',
  invalid_code: 'tookTooLong',
  network_error: 'noConnection',
  not_a_member: 'notAMember',
  timeout: 'noConnection',
  popup_blocked: 'popupBlocked',
  storage_unavailable: 'storageBlocked',
};

export const errorText = (labels: Labels, { code, recoverable, message }: AuthError): string =>
  labels[ERROR_LABELS[code] ?? (recoverable ? 'error' : 'setUpWrongly')] || message;

/** Reads the `labels` property, which holds JSON when it came from the attribute. */
export function parseLabels(value?: Partial<Labels> | string | null): Partial<Labels> {
  const labels = typeof value === 'string' ? parseObject(value) : (value ?? {});
  const known = Object.keys(labelsFor());
  if (!labels || Object.entries(labels).some(([name, text]) => !known.includes(name) || !isText(text))) {
    throw invalidSetting('labels', value, `a JSON object of texts named ${known.join(', ')}`);
  }
  return labels;
}

export function labelsFor(lang = '', own: Partial<Labels> = {}): Labels {
  const labels = { ...buttonLabels(lang), ...(TRANSLATIONS[languageOf(lang)] ?? ENGLISH) };
  // The app's `error` label is the default for every error label that it has not set.
  if (own.error)
    for (const name of [...Object.values(ERROR_LABELS), 'setUpWrongly' as const]) labels[name] = own.error;
  return { ...labels, ...own };
}
