// The styles that the widget and the dialogs share. They are plain text, because the dialogs load without Lit.

/** Marks a text as CSS for the formatter and the minifier. */
export const css = ([text]: TemplateStringsArray): string => text as string;

/** Tints and lines are mixed from the text's colour, so light and dark pages need no theme. */
export const buttonStyles = /* @__PURE__ */ css`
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
`;

export const surfaceStyles = /* @__PURE__ */ css`
  .outlined {
    border-color: var(--_line);
  }
  .surface {
    box-sizing: border-box;
    border: 1px solid var(--_line);
    border-radius: calc(var(--_radius) * 1.5);
    background: var(--keycloak-login-surface, light-dark(#fff, #232428));
    color: var(--keycloak-login-surface-text, CanvasText);
    box-shadow:
      0 1px 3px #0000001a,
      0 10px 32px -6px #0000003d;
    font-weight: 400;
    line-height: 1.4;
    text-align: start;
    text-transform: none;
    white-space: normal;
    overflow-wrap: anywhere;
  }
  @supports not (color: light-dark(red, red)) {
    .surface {
      background: var(--keycloak-login-surface, Canvas);
    }
  }
`;
