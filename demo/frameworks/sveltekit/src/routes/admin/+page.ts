import { requireAuth } from 'keycloak-login/sveltekit';
import type { PageLoad } from './$types';

export const load: PageLoad = ({ url }) => requireAuth({ url, roles: 'admin' });
