// Small apps under settings that only their framework's own build can apply. They use the demo apps' packages.
import { mkdir, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { QUIET_TOOLS } from '../../demo/lib/apps.mjs';
import { run } from '../../demo/lib/project.mjs';
import { folderOf } from './app-stage.mjs';
import { LINKS } from './router-steps.mjs';

const PAGES = {
  '': ['Home'],
  welcome: ['Welcome'],
  orders: ['Orders', {}],
  admin: ['Admin', { roles: 'admin' }],
  'pay/one': ['Pay one', { maxAge: 60 }],
  'pay/two': ['Pay two', { maxAge: 60 }],
};
export const SETTINGS = "{ url: 'https://id.example.com', realm: 'myapp', clientId: 'myapp-frontend' }";

const eachPage = (filesOf) =>
  Object.assign(
    {},
    ...Object.entries(PAGES).map(([path, [name, needs]]) => filesOf(path, name, JSON.stringify(needs))),
  );

/** Writes the files and builds them. Resolves to the app's folder. */
export async function built(name, files, ...command) {
  const cwd = folderOf(`.variants/${name}`);
  await rm(cwd, { recursive: true, force: true });
  for (const [path, text] of Object.entries({ 'package.json': '{ "type": "module" }', ...files })) {
    await mkdir(dirname(join(cwd, path)), { recursive: true });
    await writeFile(join(cwd, path), text);
  }
  await run('npx', ['--no', '--', ...command], { cwd, quiet: true, env: { ...process.env, ...QUIET_TOOLS } });
  return cwd;
}

export const svelteKit = (name, kit, files) =>
  built(
    name,
    {
      'svelte.config.js': `import adapter from '@sveltejs/adapter-static';
        export default { kit: { adapter: adapter({ fallback: 'index.html' }), ...${JSON.stringify(kit)} } };`,
      'vite.config.js': `import { sveltekit } from '@sveltejs/kit/vite';
        export default { plugins: [sveltekit()], ssr: { noExternal: ['keycloak-login'] } };`,
      'src/app.html': `<!doctype html><link rel="icon" href="data:," /><script src="/settings.js"></script>%sveltekit.head%
        <body data-sveltekit-preload-data="hover"><div>%sveltekit.body%</div></body>`,
      'src/hooks.client.js': `import { setupAuth } from 'keycloak-login/sveltekit';
        setupAuth(keycloakSettings, { fallback: '/welcome' });`,
      'src/routes/+layout.svelte': `<script>import { resolve } from '$app/paths'; const { children } = $props();</script>
        <keycloak-login></keycloak-login>${LINKS.map((to) => `<a href={resolve('${to}')}>${to}</a>`).join('')}{@render children()}`,
      'src/routes/old/+page.js': `import { redirect } from '@sveltejs/kit'; import { resolve } from '$app/paths';
        export const load = () => redirect(307, resolve('/orders'));`,
      ...eachPage((path, name, needs) => ({
        [join('src/routes', path, '+page.svelte')]: `<h1>${name}</h1>`,
        ...(needs && {
          [`src/routes/${path}/+page.js`]: `import { requireAuth } from 'keycloak-login/sveltekit';
            export const load = ({ url }) => requireAuth({ url, ...${needs} }).then(() => globalThis.hold?.());`,
        }),
      })),
      ...files,
    },
    'vite',
    'build',
  );

export const nuxtWithoutServer = (name, hasPages) =>
  built(
    name,
    {
      'nuxt.config.js': `export default { ssr: false, app: { baseURL: '/shop/' }, modules: ['keycloak-login/nuxt'],
        compatibilityDate: '2025-07-15', keycloakLogin: { config: '/settings.json', fallback: '/welcome' } };`,
      'app/app.vue': `<template><keycloak-login />${hasPages ? `${LINKS.map((to) => `<NuxtLink to="${to}">${to}</NuxtLink>`).join('')}<NuxtPage />` : ''}</template>`,
      ...(hasPages && {
        'app/pages/old.vue':
          "<script setup>definePageMeta({ redirect: '/orders' })</script><template><p /></template>",
        ...eachPage((path, name, needs) => ({
          // A guarded page has its heading only if `setup` sees the user.
          [`app/pages/${path || 'index'}.vue`]: `<script setup>import { useAuth } from 'keycloak-login/vue';
            definePageMeta({ auth: ${needs} }); const isReady = ${!needs} || !!useAuth().user;</script>
            <template><main><h1 v-if="isReady">${name}</h1></main></template>`,
        })),
      }),
    },
    'nuxt',
    'generate',
  );

/** Its root layout is in `app/[lang]`, and its server sends the root to English. */
export const nextWithLanguages = () =>
  built(
    'next',
    {
      'next.config.js': `export default { basePath: '/shop', trailingSlash: true, turbopack: { root: ${JSON.stringify(folderOf(''))} },
        redirects: async () => [['/', '/en/'], ['/de/old', '/de/orders/']].map(([source, destination]) => ({ source, destination, permanent: false })) };`,
      'app/[lang]/layout.jsx': `import { AuthProvider } from 'keycloak-login/next'; import Link from 'next/link';
        export default async ({ children, params }) => <html lang={(await params).lang}><head><link rel="icon" href="data:," /></head><body>
          <AuthProvider settings={${SETTINGS}} fallback="/de/welcome/">
            <keycloak-login />${LINKS.map((to) => `<Link href="/de${to}">${to}</Link>`).join('')}{children}
          </AuthProvider></body></html>;`,
      'app/[lang]/pay/layout.jsx': `import { Guard } from 'keycloak-login/next';
        export default ({ children }) => <Guard maxAge={60}>{children}</Guard>;`,
      ...eachPage((path, name, needs) => ({
        [join('app/[lang]', path, 'page.jsx')]: `import { Guard } from 'keycloak-login/next';
          export default () => ${needs && !path.startsWith('pay') ? `<Guard {...${needs}}><h1>${name}</h1></Guard>` : `<h1>${name}</h1>`};`,
      })),
    },
    'next',
    'build',
  );
