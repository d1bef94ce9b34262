import type { AuthError, SettingError } from '../../oidc/errors.js';
import type { Ports } from '../../platform/ports.js';
import type { Handle } from '../first-stage/handle.js';
import type { InitialUrl } from '../first-stage/initial-url.js';
import { attributeName, namesSession } from '../shared/options.js';
import { parseSettings } from '../shared/settings.js';
import type { SessionOptions } from '../shared/types.js';
import { Engine } from './engine.js';

/**
 * Leaves out each option that `check` refuses, and returns the first error. A widget with an invalid setting
 * still has to show who is signed in, and sign them out. There are no options if the session itself is misnamed.
 */
export function validOptions(
  options: SessionOptions,
  check: (options: SessionOptions) => unknown,
): { options?: SessionOptions; error?: AuthError } {
  try {
    check(options);
    return { options };
  } catch (thrown) {
    const error = thrown as SettingError;
    const isAtFault = ([name, value]: [string, unknown]): boolean =>
      attributeName(name) === error.setting && value != null;
    const [name] = Object.entries(options).find(isAtFault) ?? [];
    if (!name || namesSession({ [name]: '' })) return { error };
    return { ...validOptions({ ...options, [name]: undefined, mode: undefined }, check), error };
  }
}

/** Puts an engine behind a handle, in place of the first stage or another engine. */
export function attach(handle: Handle, engine?: Engine): void {
  const before = handle.engine;
  if (engine === before) return;
  before?.store.observers.delete(handle.relay);
  handle.firstStage.observer = undefined;
  handle.engine = engine;
  engine?.store.observers.add(handle.relay);
  for (const [caller, given] of handle.callers) {
    before?.withdraw(caller);
    const { error } = validOptions(given, (options) => engine?.configure(options, caller, options, handle));
    // An element reports its own settings.
    if (error && caller === handle) engine?.store.apply({ type: 'failed', error });
  }
  handle.relay();
}

/** Creates a session's engine, which carries on from the first stage. */
export function startEngine(ports: Ports, handle: Handle, initialUrl: InitialUrl): Engine {
  const { options, error } = validOptions(handle.options, (each) => parseSettings(each, ports.page));
  if (!options) throw error as AuthError;
  const engine = new Engine(ports, options, handle);
  attach(handle, engine);
  engine.startup.start(initialUrl, handle.firstStage);
  return engine;
}
