import { invalidSetting, type AuthError } from '../../oidc/errors.js';
import { sameOrigin } from '../../oidc/url.js';
import type { PageLocation } from '../../platform/ports.js';
import { requirersOf, toCaller, type Caller, type Configuration } from '../shared/options.js';
import { parseOptions, type ParsedOptions } from '../shared/settings.js';

/** Judges every caller's options as a backend's, because one that only joins the session does not know of it. */
export function readSettings(
  configuration: Configuration,
  page: PageLocation,
): { settings: ParsedOptions; callers: Configuration['callers']; error?: AuthError } {
  const { options } = configuration;
  const { backend } = options;
  const settings = parseOptions(toCaller(options, page).options, page);
  const foreign = settings.apiOrigins?.find((origin) => !sameOrigin(origin, page.url()));
  let error: AuthError | undefined = foreign
    ? invalidSetting('api-origins', foreign, "only this page's origin with backend")
    : undefined;
  const callers = new Map<object, Caller>();
  for (const [key, caller] of requirersOf(configuration)) {
    const judged = toCaller({ ...caller.options, backend }, page);
    error ??= judged.error;
    callers.set(key, caller.isUnreadable || !judged.error ? caller : judged);
  }
  return { settings, callers, error };
}
