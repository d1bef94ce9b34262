// The few parts of Next.js, Nuxt and SvelteKit that the entries use. Only an app's own bundler can resolve these modules.

declare module 'next/navigation.js' {
  export function useRouter(): { replace(href: string): void };
  export function usePathname(): string;
  export function useServerInsertedHTML(callback: () => import('react').ReactNode): void;
}

declare module '#app' {
  interface NuxtApp {
    vueApp: import('vue').App;
    $router: import('vue-router').Router;
    $config: { app: { baseURL: string }; public: Record<string, unknown> };
    payload: { serverRendered?: boolean };
    _asyncData: Record<string, { _deps?: number } | undefined>;
    hook(name: string, listener: () => void): unknown;
    runWithContext(task: () => void): void;
  }
  export function clearNuxtData(matches: (key: string) => boolean): void;
  export function defineNuxtPlugin(setup: (nuxt: NuxtApp) => void): unknown;
}

declare module '$app/navigation' {
  export function goto(url: string, options?: object): Promise<void>;
  export function invalidateAll(): Promise<void>;
}

declare module '$app/state' {
  export const navigating: { to: { url: URL } | null };
  /** The status is -1 until the router has started. */
  export const page: { status: number; url: URL; state: object; error: { message: string } | null };
}

declare module '$app/paths' {
  export function resolve(path: string): string;
}

declare module '@sveltejs/kit' {
  export const VERSION: string;
  export function error(status: number, message: string): never;
  export function redirect(status: number, location: string): never;
}
