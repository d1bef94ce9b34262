// The apps of content-steps.mjs that need their framework's own build. Each turns on whatever keeps a view or its data.
import { folderOf } from './app-stage.mjs';
import { built, SETTINGS, svelteKit } from './app-variants.mjs';

export const nuxtWithDrafts = () =>
  built(
    'nuxt-drafts',
    {
      'nuxt.config.js': `export default { modules: ['keycloak-login/nuxt'], compatibilityDate: '2025-07-15',
        keycloakLogin: { ...${SETTINGS}, organization: '*', fallback: '/welcome' } };`,
      'app/app.vue': `<template><keycloak-login /><NuxtLink to="/">/</NuxtLink>
        <NuxtPage keepalive :page-key="(route) => route.fullPath" /></template>`,
      'app/pages/index.vue': '<template><h1>Home</h1></template>',
      'app/pages/welcome.vue': '<template><h1>Welcome</h1></template>',
      'app/pages/draft.vue': `<script setup>
        definePageMeta({ auth: { maxAge: 60 } });
        onUnmounted(probe.mount());
        onBeforeRouteLeave(() => probe.mayLeave());
        const { data } = await useAsyncData('rows', () => probe.loadRows(), { getCachedData: (key, nuxt) => nuxt.payload.data[key] });
        </script><template><main><input /><p>{{ data }}</p></main></template>`,
    },
    'nuxt',
    'build',
  );

export const nextWithDrafts = () =>
  built(
    'next-drafts',
    {
      'next.config.js': `export default { cacheComponents: true, turbopack: { root: ${JSON.stringify(folderOf(''))} } };`,
      'app/layout.jsx': `import { AuthProvider } from 'keycloak-login/next'; import Link from 'next/link';
        export default ({ children }) => <html><head><link rel="icon" href="data:," /></head><body>
          <AuthProvider settings={{ ...${SETTINGS}, organization: '*' }} fallback="/welcome"><keycloak-login /><Link href="/">/</Link>{children}</AuthProvider>
        </body></html>;`,
      'app/page.jsx': 'export default () => <h1>Home</h1>;',
      'app/welcome/page.jsx': 'export default () => <h1>Welcome</h1>;',
      // With no maxAge, under which a Guard drops its children as soon as the path changes.
      'app/draft/page.jsx': `'use client';
        import { Guard } from 'keycloak-login/next'; import { useEffect, useInsertionEffect, useState } from 'react';
        function Draft() {
          const [rows, setRows] = useState();
          useInsertionEffect(() => probe.mount(), []);
          useEffect(() => void probe.loadRows().then(setRows), []);
          return <main><input /><p>{rows}</p></main>;
        }
        export default () => <Guard><Draft /></Guard>;`,
    },
    'next',
    'build',
  );

const SVELTE_DRAFT = `import { beforeNavigate, invalidateAll } from '$app/navigation'; import { onDestroy } from 'svelte';
  onDestroy(probe.mount());
  beforeNavigate(({ cancel }) => probe.mayLeave() || cancel());
  probe.invalidateAll = invalidateAll;
  let text = $state('');`;

/** Its root layout guards /orders, which has no guard of its own. */
export const svelteKitWithRootGuard = () =>
  svelteKit(
    'sveltekit-root-guard',
    {},
    {
      'src/routes/+layout.js': `import { requireAuth } from 'keycloak-login/sveltekit'; export const ssr = false;
      export const load = async ({ url }) => void (url.pathname === '/orders' && await requireAuth({ url }));`,
      'src/routes/orders/+page.js': '',
      'src/routes/orders/+page.svelte': '<h1>Orders</h1><input />',
    },
  );

/** /draft is guarded in its `load`, and /store by `guard()`. The root layout's `load` is slow. */
export const svelteKitWithDrafts = () =>
  svelteKit(
    'sveltekit-drafts',
    {},
    {
      'src/routes/+layout.js': `export const ssr = false;
        export const load = () => new Promise((resolve) => setTimeout(() => resolve({}), 100));`,
      'src/routes/draft/+page.js': `import { auth, requireAuth } from 'keycloak-login/sveltekit'; import { get } from 'svelte/store';
        export const load = ({ url }) => requireAuth({ url, maxAge: 60 }).then(async () => ({ rows: await probe.loadRows(get(auth)) }));`,
      'src/routes/draft/+page.svelte': `<script>${SVELTE_DRAFT} const { data } = $props();
        export const snapshot = { capture: () => text, restore: (value) => (text = value) };
        </script><input bind:value={text} /><p>{data.rows}</p>`,
      'src/routes/store/Draft.svelte': `<script>${SVELTE_DRAFT}</script>
        <input bind:value={text} />{#await probe.loadRows() then rows}<p>{rows}</p>{/await}`,
      'src/routes/store/+page.svelte': `<script>import { guard } from 'keycloak-login/sveltekit'; import Draft from './Draft.svelte';
        const allowed = guard({ maxAge: 60 });</script>{#if $allowed}<Draft />{/if}`,
    },
  );
