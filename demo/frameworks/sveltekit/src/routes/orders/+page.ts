import { auth, requireAuth } from 'keycloak-login/sveltekit';
import type { PageLoad } from './$types';

export const load: PageLoad = async ({ url }) => {
  await requireAuth({ url });
  return { greeting: await (await auth.fetch('/api/hello')).text() };
};
