import { inject, InjectionToken } from '@angular/core';
import { Router, type CanActivateFn } from '@angular/router';
import { getSession } from 'keycloak-login';

export const SESSION = new InjectionToken('session', {
  factory() {
    const router = inject(Router);
    const session = getSession(keycloakSettings);
    session.addEventListener('auth-return', (event) => {
      event.preventDefault();
      router.navigateByUrl(event.detail.url.slice(location.origin.length), { replaceUrl: true });
    });
    return session;
  },
});

export const signedIn: CanActivateFn = async (_route, { url }) => {
  const session = inject(SESSION);
  await session.ready;
  if (!session.user && !session.error) await session.login({ returnTo: url });
  return session.user !== null;
};
