import { css } from 'lit';
import { sharedStyles } from '../shared-styles.js';

const widget = css`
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
  /* Longer than the word that it replaces, so it takes two lines before it takes more room than there is. */
  .retry {
    flex: initial;
    line-height: 1;
    white-space: normal;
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
  .person {
    display: flex;
    flex-wrap: wrap;
    align-items: center;
    justify-content: flex-end;
    gap: 1em var(--keycloak-login-gap, 0.625em);
    height: 2.2em;
    overflow: hidden;
  }
  .person .name {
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
`;

const menu = css`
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
  [part='menu-button']:is(:hover, [aria-expanded='true']) {
    background: var(--_tint);
  }
  [part='menu'] {
    width: max-content;
    min-width: 18em;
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
  /* Important, because the rules of a page for its links would otherwise win. */
  slot[name='menu']::slotted(a) {
    color: inherit !important;
    text-decoration: none !important;
  }
  .items:has(a) slot[name='menu']::slotted(:is(a, button):not([hidden])) {
    padding-inline-start: 2.75em;
  }
  .item:hover,
  slot[name='menu']::slotted(:is(a, button):not([hidden]):hover) {
    background: var(--_tint);
  }
  slot[name='menu']::slotted(:focus-visible) {
    outline: 2px solid var(--keycloak-login-accent, #3b82f6);
  }
`;

const error = css`
  [part='error'] {
    display: flex;
    align-items: start;
    width: 22em;
    border-inline-start: 4px solid var(--keycloak-login-error, #e5484d);
    border-radius: var(--_radius);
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

export const styles = [sharedStyles, widget, menu, error];
