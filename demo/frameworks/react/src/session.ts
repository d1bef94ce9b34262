import { getSession } from 'keycloak-login';
import { useSyncExternalStore } from 'react';

export const settings = keycloakSettings;
export const session = getSession(settings);

function subscribe(notify: () => void) {
  session.addEventListener('status-change', notify);
  return () => session.removeEventListener('status-change', notify);
}

export const useStatus = () => useSyncExternalStore(subscribe, () => session.status);
