import { css } from '../../ui/styles.js';

/** What the first stage draws, beside its buttons. */
export const styles = css`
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
  .row > [part='user'] {
    display: grid;
    grid-template-columns: minmax(2.2em, max-content);
  }
  .summary {
    display: flex;
    align-items: center;
    gap: var(--keycloak-login-gap, 0.625em);
    height: 2.2em;
    overflow: hidden;
  }
  .summary .name {
    overflow: hidden;
    max-width: 14em;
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
