import { defineNuxtPlugin } from '#app';
import type { ModuleOptions } from './nuxt.js';
import { keycloakLogin } from './vue.js';

/** Runs once in the browser, and on the server once per request. */
export default defineNuxtPlugin((nuxt) => {
  const given = Object.entries(nuxt.$config.public.keycloakLogin as ModuleOptions).filter(
    ([, value]) => value !== '',
  );
  const { fallback, forbidden, ...settings } = Object.fromEntries(given) as ModuleOptions;
  const next = (hook: string): Promise<void> => new Promise((resolve) => nuxt.hook(hook, resolve));
  const hydrated = next('app:suspense:resolve');
  const rendered = (): Promise<void> => next('page:loading:end');
  nuxt.vueApp.use(keycloakLogin(settings, { router: nuxt.$router, fallback, forbidden, hydrated, rendered }));
});
