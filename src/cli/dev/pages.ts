// The pages of the embedded provider, and the one for a folder with no index.html.
import { escapeHtml } from '../report.js';
import { isLoopback } from './loopback.js';
import type { Profile } from './realm.js';

const page = (title: string, content: string): string => `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>${title}</title>
<style>
  html { color-scheme: light dark; font: 1rem/1.5 system-ui, sans-serif }
  main { max-width: 22rem; margin: 8vh auto; padding: 1rem; overflow-wrap: anywhere }
  form, label { display: grid; gap: 0.25rem }
  form { gap: 1rem }
  input, button { font: inherit; padding: 0.5rem; min-width: 0 }
  #kc-login { border: 0; border-radius: 0.375rem; background: #2563eb; color: #fff; font-weight: 600 }
  pre { white-space: pre-wrap }
</style>
<main><h1>${title}</h1>${content}</main>`;

const backLink = (url: unknown): string =>
  isLoopback(url) ? `<p><a href="${escapeHtml(url as string)}">Back to the app</a></p>` : '';

export interface Form {
  names: string[];
  username: string;
  isRefused: boolean;
  isStepUp: boolean;
}

/** It has the IDs of Keycloak's form, so that one test runs on both. */
export const loginPage = ({ names, username, isRefused, isStepUp }: Form): string =>
  page(
    'Sign in',
    `<p>This page stands in for Keycloak, for development only. Sign in as
    ${names.map((name) => `<b>${escapeHtml(name)}</b>`).join(' or ')}. The password is the name.</p>
    ${isStepUp ? '<p>The app asks for level 2. Keycloak would ask for a one-time code here.</p>' : ''}
    ${isRefused ? '<p role="alert"><b>Wrong username or password.</b></p>' : ''}
    <form method="post">
      <label>Username <input id="username" name="username" value="${escapeHtml(username)}" autocomplete="username" required ${username ? '' : 'autofocus'}></label>
      <label>Password <input id="password" name="password" type="password" autocomplete="current-password" required ${username ? 'autofocus' : ''}></label>
      <button id="kc-login">Sign in</button>
      <button name="cancel" value="yes" formnovalidate>Cancel</button>
    </form>`,
  );

export const usedFormPage = (back: unknown): string =>
  page('This sign-in is over', `<p>The form has been used, or has expired.</p>${backLink(back)}`);

export const signedOutPage = (): string => page('Signed out', '<p>You can close this page.</p>');

export const accountPage = (profile: Profile | undefined, back: unknown): string =>
  page(
    'Account',
    `<p>${profile ? escapeHtml(`You are signed in as ${profile.name}, ${profile.email}.`) : 'Nobody is signed in.'}</p>
    <p>On real Keycloak, users change their profile, password and second factors here.</p>${backLink(back)}`,
  );

export const needsKeycloakPage = (feature: string, back: unknown): string =>
  page(
    'This needs Keycloak',
    `<p>The embedded provider has no ${feature}. Start <b>keycloak-login dev --keycloak</b>.</p>${backLink(back)}`,
  );

/** Tells the page around a frame whether the session's cookie reaches that frame, as Keycloak's page does. */
export const COOKIE_CHECK_PAGE = `<!doctype html><script>
  document.cookie = 'check=1; max-age=5; samesite=lax';
  parent.postMessage(document.cookie.includes('check=1') ? 'supported' : 'unsupported', '*');
</script>`;

export const errorPage = (text: string): string => page('Sign-in failed', `<p>${escapeHtml(text)}</p>`);

export const notFoundPage = (markup: string): string =>
  page(
    'No such page',
    `<p>Save this as <b>index.html</b> in the folder, and open <a href="/">the site</a>.</p><pre>${escapeHtml(markup)}</pre>`,
  );
