import { css } from 'lit';

// Every default colour is mixed from the inherited one, so light and dark pages need no theme.
export const styles = css`
  :host {
    --_tint: color-mix(in srgb, currentColor 9%, transparent);
    --_line: color-mix(in srgb, currentColor 45%, transparent);
    --_radius: var(--keycloak-login-radius, 0.5em);
    display: inline-flex;
    flex-direction: column;
    gap: 0.5em;
    max-width: 100%;
    min-width: 0;
    vertical-align: middle;
  }
  :host([hidden]) {
    display: none;
  }
  .row,
  [part='user'] {
    display: flex;
    align-items: center;
    gap: var(--keycloak-login-gap, 0.625em);
    min-width: 0;
  }
  button,
  .placeholder {
    flex: none;
    box-sizing: border-box;
    height: 2.5em;
    padding: 0 1em;
    border: 1px solid var(--_line);
    border-radius: var(--_radius);
    background: none;
    color: inherit;
    font: inherit;
    font-weight: 600;
    white-space: nowrap;
  }
  button {
    cursor: pointer;
  }
  [part='login-button'] {
    border-color: var(--keycloak-login-accent, var(--_line));
    background: var(--keycloak-login-accent, var(--_tint));
    color: var(--keycloak-login-accent-text, inherit);
  }
  button:hover {
    box-shadow: inset 0 0 0 2em var(--_tint);
  }
  :focus-visible {
    outline: 2px solid var(--keycloak-login-accent, currentColor);
    outline-offset: 2px;
  }
  [aria-busy='true'] {
    cursor: progress;
  }
  .placeholder,
  .initials {
    display: grid;
    place-items: center;
    background: var(--_tint);
    border-color: transparent;
  }
  .placeholder span {
    visibility: hidden;
  }
  .initials {
    flex: none;
    width: 2.75em;
    height: 2.75em;
    border: 1px solid transparent;
    border-radius: 50%;
    font-size: 0.8em;
    font-weight: 600;
  }
  .name {
    overflow: hidden;
    max-width: 20em;
    text-overflow: ellipsis;
    white-space: nowrap;
  }
  [part='error'] {
    display: grid;
    justify-items: start;
    gap: 0.5em;
    max-width: 26em;
    padding: 0.5em 0.75em;
    border-inline-start: 3px solid var(--keycloak-login-error, #e5484d);
    border-radius: var(--_radius);
    background: var(--_tint);
    font-size: 0.875em;
    text-align: start;
    overflow-wrap: anywhere;
  }
  .spoken {
    position: absolute;
    overflow: hidden;
    width: 1px;
    height: 1px;
    clip-path: inset(50%);
  }
`;
