import { css } from '../../ui/styles.js';

/** The styles of the panels: the picture, the menu, the error box and the notice. */
export const panelStyles = css`
  /* Longer than the word that it replaces, so it takes two lines before it takes more room than there is. */
  .retry {
    flex: initial;
    line-height: 1;
    white-space: normal;
  }
  img {
    position: absolute;
    width: calc(100% + 2px);
    height: calc(100% + 2px);
    border-radius: inherit;
    object-fit: cover;
  }
  svg {
    flex: none;
    width: 1.25em;
    height: 1.25em;
    fill: none;
    stroke: currentColor;
    stroke-width: 1.7;
    stroke-linecap: round;
    stroke-linejoin: round;
    opacity: 0.75;
  }
  svg.logout:dir(rtl) {
    scale: -1 1;
  }
  .panel {
    position: fixed;
    z-index: 2147483647;
    inset: auto;
    margin: 0;
    padding: 0;
    overflow: auto;
    font-size: max(0.875em, 13px);
  }
  .spoken {
    position: absolute;
    overflow: hidden;
    width: 1px;
    height: 1px;
    clip-path: inset(50%);
  }
  [part='menu-button']:is(:hover, [aria-expanded='true']) {
    background: var(--_tint);
  }
  [part='menu'] {
    width: max-content;
    min-width: min(18em, 100% - 16px);
  }
  [part='menu'] [part='user'] {
    display: flex;
    align-items: center;
    gap: 0.875em;
    padding: 1em 1.125em;
  }
  [part='menu'] .initials {
    font-size: 1em;
  }
  .identity {
    display: grid;
    grid-template-columns: minmax(0, max-content);
    justify-items: start;
    min-width: 0;
    max-width: 17em;
  }
  .identity .name {
    font-weight: 600;
  }
  .email {
    overflow: hidden;
    max-width: 100%;
    opacity: 0.72;
    text-overflow: ellipsis;
    white-space: nowrap;
  }
  .items {
    display: grid;
    padding: 0.375em;
    border-top: 1px solid var(--_line);
  }
  .items:not(:has(a)):has(slot) {
    padding-block: 0;
    border: 0;
  }
  .item,
  slot[name='menu']::slotted(:is(a, button):not([hidden])) {
    display: flex;
    align-items: center;
    gap: 0.75em;
    box-sizing: border-box;
    min-height: 2.75em;
    padding: 0.375em 0.75em;
    border: 0;
    border-radius: var(--_radius);
    background: none;
    color: inherit;
    font: inherit;
    text-align: start;
    text-decoration: none;
    outline-offset: -2px;
    cursor: pointer;
  }
  .heading {
    padding: 0.375em 0.75em;
    opacity: 0.72;
    font-size: 0.9em;
  }
  [part='organizations'] {
    display: grid;
    overflow: auto;
    max-width: 22em;
    /* Half a row is cut off, to show that there are more. */
    max-height: 15.125em;
    grid-auto-rows: max-content;
    overscroll-behavior: contain;
  }
  [part='organization'][aria-current] {
    font-weight: 600;
  }
  [part='organization']:not([aria-current]) svg {
    visibility: hidden;
  }
  /* Important, because a page's rules for its links and buttons would otherwise win. The page can still hide them. */
  slot[name='menu']::slotted(:is(a, button):not([hidden])) {
    align-content: center;
    padding: 0.375em 0.75em !important;
    border-radius: var(--_radius) !important;
  }
  slot[name='menu']::slotted(a) {
    color: inherit !important;
    text-decoration: none !important;
  }
  .items:has(a) slot[name='menu']::slotted(:is(a, button):not([hidden])) {
    padding-inline-start: 2.75em !important;
  }
  .item:hover {
    background: var(--_tint);
  }
  slot[name='menu']::slotted(:is(a, button):not([hidden]):hover) {
    background: var(--_tint) !important;
  }
  slot[name='menu']::slotted(:focus-visible) {
    outline: 2px solid var(--keycloak-login-accent, #3b82f6);
  }
  [part='error'],
  [part='notice'] {
    display: flex;
    align-items: start;
    width: 22em;
    border-inline-start: 4px solid var(--_accent);
    border-radius: var(--_radius);
  }
  [part='error'] {
    border-inline-start-color: var(--keycloak-login-error, #e5484d);
  }
  /* A dialog gives its own reason. */
  .modal ~ .panel {
    visibility: hidden;
  }
  .message {
    display: grid;
    flex: auto;
    justify-items: start;
    gap: 0.625em;
    padding: 0.8em 0;
    padding-inline-start: 1em;
  }
  details {
    font-size: 0.9em;
  }
  summary {
    opacity: 0.72;
    font-family: ui-monospace, monospace;
    cursor: pointer;
  }
  [part='dismiss-button'] {
    display: grid;
    place-items: center;
    width: 2.5em;
    margin: 0.25em;
    padding: 0;
    outline-offset: -2px;
  }
`;
