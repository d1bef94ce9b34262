// The few parts of Next.js, Nuxt and SvelteKit that the entries use. Only an app's own bundler can resolve these modules.

declare module 'next/navigation' {
  export function useRouter(): { replace(href: string): void };
  export function usePathname(): string;
  export function useServerInsertedHTML(callback: () => import('react').ReactNode): void;
}

declare module '#app' {
  interface NuxtApp {
    vueApp: import('vue').App;
    $router: import('vue-router').Router;
    $config: { public: Record<string, unknown> };
    hook(name: string, listener: () => void): unknown;
  }
  export function defineNuxtPlugin(setup: (nuxt: NuxtApp) => void): unknown;
}

declare module '$app/navigation' {
  export function goto(
    url: string,
    options?: { replaceState?: boolean; invalidateAll?: boolean },
  ): Promise<void>;
  export function invalidateAll(): Promise<void>;
}

declare module '$app/stores' {
  export const navigating: import('svelte/store').Readable<{ to: { url: URL } | null } | null>;
  export const page: import('svelte/store').Readable<{
    url?: URL;
    status?: number;
    error?: { message: string } | null;
  }>;
}

declare module '$app/paths' {
  export const base: string;
}

declare module '@sveltejs/kit' {
  export function error(status: number, message: string): never;
  export function redirect(status: number, location: string): never;
}
