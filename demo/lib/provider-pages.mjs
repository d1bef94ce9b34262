// The embedded provider's own pages.
import { escapeHtml } from '../../dist/lib/cli/report.js';

const page = (title, content) => `<!doctype html>
<html lang="en">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>${title}</title>
<style>
  html { color-scheme: light dark; font: 1rem/1.5 system-ui, sans-serif }
  main { max-width: 20rem; margin: 15vh auto; padding: 1rem }
  form, label { display: grid; gap: 0.25rem }
  form { gap: 1rem }
  input, button { font: inherit; padding: 0.5rem }
</style>
<main><h1>${title}</h1>${content}</main>`;

export const loginPage = ({ username, password }, refused) =>
  page(
    'Sign in',
    `<p>This page stands in for Keycloak. Use <b>${username}</b> and <b>${password}</b>.</p>
    ${refused ? '<p role="alert"><b>Wrong username or password.</b></p>' : ''}
    <form method="post">
      <label>Username <input id="username" name="username" autocomplete="username" autofocus required></label>
      <label>Password <input id="password" name="password" type="password" autocomplete="current-password" required></label>
      <button id="kc-login">Sign in</button>
    </form>`,
  );

/** Confirms by itself, as Keycloak does when it is given the ID token. */
export const logoutPage = (form) =>
  page(
    'Signing out',
    `${form}<input type="hidden" form="op.logoutForm" name="logout" value="yes">
    <script>document.forms[0].submit()</script>`,
  );

export const errorPage = ({ error, error_description }) =>
  page('Sign-in failed', `<p>${escapeHtml(String(error_description ?? error))}</p>`);
