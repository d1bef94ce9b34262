// While a router takes the user from the redirect URI back to where their login began, the page at that URI is hidden.
import { registry } from '../session/page.js';

/** An animation changes no markup, so it cannot upset hydration, and it ends by itself. */
export const HIDING = { id: 'keycloak-login', duration: 8000 };

let arriving: unknown;

/** Keeps the page hidden until this navigation has ended. */
export function revealAfter(navigation: unknown): void {
  arriving = navigation;
}

function reveal(): void {
  for (const animation of document.getAnimations?.() ?? [])
    if (animation.id === HIDING.id) animation.cancel();
}

if (registry.initialUrl.url) {
  const { transaction } = registry.initialUrl;
  if (transaction && !transaction.resumeAt) document.documentElement.animate?.({ opacity: [0, 0] }, HIDING);
  const stop = registry.onChange(() => {
    if ([...registry.sessions.values()].every(({ status }) => status === 'loading')) return;
    stop();
    // `auth-return` follows the first answer within the same task.
    setTimeout(() => void Promise.allSettled([arriving]).then(reveal));
  });
}
