import '../index.js';
import type { AuthError } from '../oidc/errors.js';
import { Session } from '../session/first-stage/session.js';
import { appSession, registry } from '../session/page.js';
import { METHOD_NAMES, type SessionMethods } from '../session/shared/methods.js';
import { hasRole } from '../session/shared/snapshot.js';
import type { SessionOptions, Snapshot } from '../session/shared/types.js';

/** The snapshot's fields and the session's methods. */
export type Auth = Snapshot & SessionMethods;

/** The attributes in camelCase, or a promise of them. `{ config: url }` reads them from a file. */
export type Settings = SessionOptions | PromiseLike<SessionOptions>;

export const isServer = (): boolean => typeof document === 'undefined';

// The app may give its settings long after its tags have connected, as when hydration is slow.
if (!isServer()) registry.expectsApp = true;

/** One promise for equal settings, because each promise gets a session of its own. */
const deferred = new Map<string, Promise<SessionOptions>>();

/** The app's session. On a server it is a new one that stays `loading`, so requests share nothing. */
export function connect(settings?: Settings): Session {
  // `subscribe` would leave a listener behind for each request.
  if (isServer()) {
    const session = new Session(registry);
    return Object.assign(session, {
      subscribe: (listener: (snapshot: Snapshot) => void) => (listener(session.snapshot), () => {}),
    });
  }
  if (!settings) return appSession();
  const options = 'then' in settings ? ({ config: settings } as unknown as SessionOptions) : settings;
  // The session reports a rejection, once it has loaded the code that reads the settings.
  void Promise.allSettled([settings]);
  try {
    return appSession(options);
  } catch (error) {
    // Where the page is opened is not the app's fault, so it renders with nobody signed in. Late settings fail in that way.
    if ((error as AuthError).code !== 'insecure_context' || options !== settings) throw error;
    const key = JSON.stringify(options);
    if (!deferred.has(key)) deferred.set(key, Promise.resolve(options));
    return connect(deferred.get(key));
  }
}

/** Methods that work apart from their object. `hasRole` reads `snapshot`, so that a framework can track it. */
export function methodsOf(
  session: () => Session | Promise<Session>,
  snapshot: () => Snapshot,
): SessionMethods {
  const forward =
    (name: keyof SessionMethods) =>
    (...args: unknown[]): unknown => {
      const call = (target: Session): unknown => (target[name] as (...all: unknown[]) => unknown)(...args);
      const target = session();
      // With a session at hand the call is synchronous, which a popup and a logout rely on.
      return target instanceof Promise ? target.then(call) : call(target);
    };
  return {
    ...(Object.fromEntries(METHOD_NAMES.map((name) => [name, forward(name)])) as unknown as SessionMethods),
    hasRole: (role, clientId) => hasRole(snapshot(), role, clientId),
  };
}

/** Throws if the framework is too old. The peer ranges allow any version, so that the tag installs beside anything. */
export function requireVersion(name: string, version: string, minimum: string): void {
  if (version.localeCompare(minimum, 'en', { numeric: true }) >= 0 || version.startsWith('0.0.0')) return;
  throw new Error(
    `This entry of keycloak-login needs ${name} ${minimum} or later, and found ${version}. The tag and keycloak-login/session work with any version.`,
  );
}
