import { css } from '../styles.js';

export const dialogStyles = css`
  dialog {
    width: 24em;
    padding: 1.5em;
    visibility: visible;
    pointer-events: auto;
  }
  dialog::backdrop {
    background: #00000080;
  }
  dialog h2 {
    margin: 0;
    font-size: 1.2em;
    font-weight: 600;
  }
  dialog p {
    margin: 0.5em 0 1.5em;
  }
  [role='timer'] {
    font-variant-numeric: tabular-nums;
    font-weight: 600;
  }
  .buttons {
    display: flex;
    flex-wrap: wrap;
    gap: 0.625em;
  }
  .buttons button {
    flex: auto;
  }
  .buttons .button {
    height: auto;
    min-height: 2.5em;
    white-space: normal;
  }
  dialog [role='alert'] {
    margin-top: -0.5em;
    padding-inline-start: 0.75em;
    border-inline-start: 4px solid var(--keycloak-login-error, #e5484d);
  }
  dialog [role='alert']:empty {
    position: absolute;
    border: 0;
  }
  dialog.covering::backdrop {
    background: Canvas linear-gradient(#8882, #8882);
  }
`;
