// What the element uses of Lit, to measure its share of the bundle.
export { css, html, LitElement } from 'lit';
