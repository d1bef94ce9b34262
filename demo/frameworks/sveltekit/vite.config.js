import { sveltekit } from '@sveltejs/kit/vite';

// SvelteKit does this by itself for a package that is among an app's dependencies. Here it is unpacked from its tarball.
export default { plugins: [sveltekit()], ssr: { noExternal: ['keycloak-login'] } };
