import { clearNuxtData, defineNuxtPlugin } from '#app';
import type { ModuleOptions } from './nuxt.js';
import { keycloakLogin } from './vue.js';

/** Runs once in the browser, and on the server once per request. */
export default defineNuxtPlugin((nuxt) => {
  const given = Object.entries(nuxt.$config.public.keycloakLogin as ModuleOptions).filter(
    ([, value]) => value !== '',
  );
  const { fallback, forbidden, ...settings } = Object.fromEntries(given) as ModuleOptions;
  const next = (hook: string): Promise<void> => new Promise((resolve) => nuxt.hook(hook, resolve));
  const started = next('app:suspense:resolve');
  const rendered = (): Promise<void> => next('page:loading:end');
  // `useAsyncData()` and `useFetch()` can keep data after its page has gone. Internal: `_deps` counts the components that use it.
  const isUnused = (key: string): boolean => !nuxt._asyncData[key] || nuxt._asyncData[key]._deps === 0;
  const onRemoved = (): void => nuxt.runWithContext(() => clearNuxtData(isUnused));
  // With no pages, Nuxt has a stand-in for vue-router.
  const router = nuxt.$router.options.history ? nuxt.$router : undefined;
  const hydrated = nuxt.payload.serverRendered ? started : undefined;
  const base = nuxt.$config.app.baseURL;
  nuxt.vueApp.use(
    keycloakLogin(settings, { router, base, fallback, forbidden, hydrated, started, rendered, onRemoved }),
  );
});
