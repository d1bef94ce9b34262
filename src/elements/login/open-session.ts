import { SettingError, type AuthError } from '../../oidc/errors.js';
import type { Handle } from '../../session/handle.js';
import { attributeName, namesSession } from '../../session/core/settings.js';
import type { SessionOptions } from '../../session/core/types.js';
import { openSession } from '../../session/registry.js';

/**
 * The session that an element's options name. One that cannot be understood is the `problem`, and is left
 * out: the widget still has to say who is signed in, and to sign them out.
 */
export function openWithValidOptions(
  options: SessionOptions,
  caller: object,
): { session?: Handle; configError?: AuthError } {
  try {
    return { session: openSession(options, caller) };
  } catch (thrown) {
    const configError = thrown as AuthError;
    const [name] =
      Object.entries(options).find(
        ([each, value]) =>
          configError instanceof SettingError && attributeName(each) === configError.setting && value != null,
      ) ?? [];
    if (!name || namesSession({ [name]: '' })) return { configError };
    const { session } = openWithValidOptions({ ...options, [name]: undefined, mode: undefined }, caller);
    return { session, configError };
  }
}
