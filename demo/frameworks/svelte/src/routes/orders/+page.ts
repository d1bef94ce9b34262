import { session } from '$lib/session';
import { redirect } from '@sveltejs/kit';
import type { PageLoad } from './$types';

export const load: PageLoad = async ({ url }) => {
  await session().ready;
  if (session().user) return (await session().fetch('/api/hello')).json();
  if (session().error) redirect(307, '/home');
  await session().login({ returnTo: url.href });
};
