import { invalidSetting, type AuthError } from '../../oidc/errors.js';
import { labelsFor, parseLabels } from '../locales/labels.js';
import type { Labels } from '../locales/translations.js';

export interface Appearance {
  variant: 'inline' | 'menu';
  labels: Labels;
}

export function parseKeyword<const T extends string>(
  name: string,
  value: string | null | undefined,
  allowed: [T, ...T[]],
): T {
  const word =
    String(value ?? '')
      .trim()
      .toLowerCase() || allowed[0];
  const known = allowed.find((each) => each === word);
  if (!known) throw invalidSetting(name, value, allowed.join(', '));
  return known;
}

/** Parses the settings that only the widget uses. An invalid one gets its default and is returned as the error. */
export function readAppearance(
  given: { variant?: string | null; labels?: Partial<Labels> | string | null },
  lang?: string,
): Appearance & { appearanceError?: AuthError } {
  const appearance: Appearance = { variant: 'inline', labels: labelsFor(lang) };
  try {
    appearance.variant = parseKeyword('variant', given.variant, ['inline', 'menu']);
    appearance.labels = labelsFor(lang, parseLabels(given.labels));
    return appearance;
  } catch (appearanceError) {
    return { ...appearance, appearanceError: appearanceError as AuthError };
  }
}
