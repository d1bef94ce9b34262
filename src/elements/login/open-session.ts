import { SettingError, type AuthError } from '../../oidc/errors.js';
import type { Handle } from '../../session/handle.js';
import { attributeName, namesSession } from '../../session/core/settings.js';
import type { SessionOptions } from '../../session/core/types.js';
import { openSession } from '../../session/registry.js';

/**
 * The session that an element's options name. One that cannot be understood is the `problem`, and is left
 * out: the widget still has to say who is signed in, and to sign them out.
 */
export function openDespiteMistakes(
  options: SessionOptions,
  caller: object,
): { session?: Handle; problem?: AuthError } {
  try {
    return { session: openSession(options, caller) };
  } catch (thrown) {
    const problem = thrown as AuthError;
    const [name] =
      Object.entries(options).find(
        ([each, value]) =>
          problem instanceof SettingError && attributeName(each) === problem.setting && value != null,
      ) ?? [];
    if (!name || namesSession({ [name]: '' })) return { problem };
    const { session } = openDespiteMistakes({ ...options, [name]: undefined, mode: undefined }, caller);
    return { session, problem };
  }
}
