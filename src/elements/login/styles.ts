import { css } from 'lit';

/** What the first stage draws. Tints and lines are mixed from the text's colour, so light and dark pages need no theme. */
export const styles = css`
  :host,
  dialog {
    --_tint: color-mix(in srgb, currentColor 9%, transparent);
    --_line: color-mix(in srgb, currentColor 18%, transparent);
    --_accent: var(--keycloak-login-accent, #2563eb);
    --_radius: var(--keycloak-login-radius, 0.5em);
  }
  button {
    border: 0;
    background: none;
    color: inherit;
    font: inherit;
    cursor: pointer;
  }
  .button {
    flex: none;
    box-sizing: border-box;
    height: 2.5em;
    padding: 0 1em;
    border: 1px solid transparent;
    border-radius: var(--_radius);
    white-space: nowrap;
  }
  .primary {
    /* The page's own text colour, but only where the page has set an accent: otherwise this is invalid. */
    --_text-on-own-accent: light-dark(currentColor, var(--keycloak-login-accent));
    color-scheme: light;
    background: var(--_accent);
    color: var(--keycloak-login-accent-text, var(--_text-on-own-accent, #fff));
    font-weight: 600;
  }
  .primary:is(:hover, [aria-busy='true']) {
    background-image: linear-gradient(#0002, #0002);
  }
  .quiet:hover,
  .outlined:hover {
    background: var(--_tint);
  }
  :focus-visible {
    outline: 2px solid var(--keycloak-login-accent, #3b82f6);
    outline-offset: 2px;
  }
  :host {
    display: inline-flex;
    min-height: 2.5em;
    max-width: 100%;
    vertical-align: middle;
  }
  :host([hidden]),
  [hidden] {
    display: none !important;
  }
  .row {
    display: flex;
    align-items: center;
    gap: var(--keycloak-login-gap, 0.625em);
    min-width: 0;
  }
  .row > .quiet {
    padding: 0 0.625em;
  }
  [aria-busy='true'] {
    cursor: progress;
  }
  .placeholder {
    display: grid;
    place-items: center;
    background: var(--_tint);
    font-weight: 600;
  }
  .placeholder span {
    visibility: hidden;
  }
  /* A name that does not fit wraps to a second line, which is cut off: it goes whole. */
  .row > [part='user'] {
    display: grid;
    grid-template-columns: minmax(2.2em, max-content);
  }
  .summary {
    display: flex;
    flex-wrap: wrap;
    align-items: center;
    justify-content: flex-end;
    gap: 1em var(--keycloak-login-gap, 0.625em);
    height: 2.2em;
    overflow: hidden;
  }
  .summary .name {
    overflow: hidden;
    max-width: 14em;
    flex: none;
    font-weight: 500;
    text-overflow: ellipsis;
    white-space: nowrap;
  }
  .initials {
    position: relative;
    display: grid;
    flex: none;
    place-items: center;
    box-sizing: border-box;
    width: 2.75em;
    height: 2.75em;
    border: 1px solid transparent;
    border-radius: 50%;
    background: color-mix(in srgb, var(--_accent) 26%, Canvas);
    color: CanvasText;
    font-size: 0.8em;
    font-weight: 600;
    line-height: 1;
  }
  [part='menu-button'] {
    display: grid;
    flex: none;
    place-items: center;
    width: 2.5em;
    height: 2.5em;
    padding: 0;
    border-radius: 50%;
    outline-offset: 0;
  }
`;
