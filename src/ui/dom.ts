// The first stage and the dialogs draw their few nodes by hand, which keeps lit-html, half of Lit's size, out of them.

type Attributes = Record<string, string | boolean | undefined>;

/** An `undefined` value removes the attribute. */
export function setAttributes<T extends Element>(element: T, attributes: Attributes): T {
  for (const [name, value] of Object.entries(attributes)) {
    if (value === undefined) element.removeAttribute(name);
    else element.setAttribute(name, `${value}`);
  }
  return element;
}

/** The content of a closed `<details>` has a box, and only `checkVisibility()` says that it is hidden. */
export const isRendered = (element?: Element | null): boolean =>
  !!element?.getClientRects().length && (element as Partial<Element>).checkVisibility?.() !== false;

/** Strings become text nodes, and are never parsed as markup. */
export function create(
  tag: string,
  attributes: Attributes = {},
  ...children: (Node | string)[]
): HTMLElement {
  const element = setAttributes(document.createElement(tag), attributes);
  element.append(...children);
  return element;
}
