import type { AuthError } from '../oidc/errors.js';
import { clock } from '../platform/browser/clock.js';
import { Timer } from '../platform/timers.js';
import type { Session } from '../session/shared/types.js';
import { fieldsOf, type KeycloakFields } from './fields.js';
import type { KeycloakError } from './types.js';

/** The error in the shape that keycloak-js's apps read. */
export const asKeycloakError = (error: AuthError): AuthError & KeycloakError =>
  Object.assign(error, {
    error: error.error ?? error.code,
    error_description: error.error_description ?? error.hint,
  });

/** Keeps an instance's fields current, and calls its callbacks for the session's events. */
export function follow(session: Session, keycloak: KeycloakFields): void {
  const expiry = new Timer(clock);
  session.subscribe((snapshot) => {
    Object.assign(keycloak, fieldsOf(snapshot));
    if (!snapshot.user) expiry.clear();
  });

  let announced: string | undefined;
  const onToken = (): void => {
    const { tokens } = session;
    if (!tokens) return;
    expiry.set(tokens.expires_at, () => keycloak.onTokenExpired?.());
    const isRefresh = tokens.reason === 'refresh' && announced === tokens.user.sub;
    announced = tokens.user.sub;
    if (isRefresh) return keycloak.onAuthRefreshSuccess?.();
    const status = tokens.actionStatus as 'success' | undefined;
    if (status)
      keycloak.onActionUpdate?.(status, (tokens.appState as { action?: string } | undefined)?.action);
    keycloak.onAuthSuccess?.();
  };
  session.addEventListener('token', onToken);
  // Another instance, or a tag, may have started the session.
  onToken();
  session.addEventListener('signed-out', () => {
    announced = undefined;
    keycloak.onAuthLogout?.();
  });
  session.addEventListener('auth-error', ({ detail }) => {
    if (!session.user) keycloak.onAuthError?.(asKeycloakError(detail));
  });
}
