import { fileURLToPath } from 'node:url';
import type { SessionOptions } from '../session/shared/types.js';
import type { VueRouteOptions } from './vue-router.js';

/** `keycloakLogin` in nuxt.config.ts. */
export type ModuleOptions = SessionOptions & VueRouteOptions;

/** The parts of Nuxt that the module uses, so that it needs no `@nuxt/kit`. */
interface Nuxt {
  options: {
    keycloakLogin?: ModuleOptions;
    plugins: unknown[];
    build: { transpile: unknown[] };
    runtimeConfig: { public: Record<string, unknown> };
  };
}

/** Nuxt reads an environment variable only for a key that exists. */
const OVERRIDABLE = { url: '', realm: '', clientId: '' };

/**
 * The Nuxt module.
 * @example
 * defineNuxtConfig({ modules: ['keycloak-login/nuxt'], keycloakLogin: { url, realm, clientId } });
 */
export default function keycloakLogin(inline: ModuleOptions, { options }: Nuxt): void {
  const shared = options.runtimeConfig.public;
  shared.keycloakLogin = {
    ...OVERRIDABLE,
    ...options.keycloakLogin,
    ...inline,
    ...(shared.keycloakLogin as object),
  };
  options.build.transpile.push('keycloak-login');
  options.plugins.unshift(fileURLToPath(new URL('./nuxt-plugin.js', import.meta.url)));
}

keycloakLogin.getMeta = () => Promise.resolve({ name: 'keycloak-login', configKey: 'keycloakLogin' });
