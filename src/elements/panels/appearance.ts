import type { AuthError } from '../../oidc/errors.js';
import { parseKeyword } from '../../session/shared/settings.js';
import { labelsFor, parseLabels } from '../../ui/locales/labels.js';
import type { Labels } from '../../ui/locales/translations.js';

export interface Appearance {
  variant: 'inline' | 'menu';
  labels: Labels;
}

/** Parses the settings that only the widget uses. An invalid one gets its default and is returned as the error. */
export function readAppearance(
  given: { variant?: string | null; labels?: Partial<Labels> | string | null },
  lang?: string,
): Appearance & { appearanceError?: AuthError } {
  const appearance: Appearance = { variant: 'inline', labels: labelsFor(lang) };
  try {
    appearance.variant = parseKeyword('variant', given.variant, 'inline', 'menu');
    appearance.labels = labelsFor(lang, parseLabels(given.labels));
    return appearance;
  } catch (appearanceError) {
    return { ...appearance, appearanceError: appearanceError as AuthError };
  }
}
