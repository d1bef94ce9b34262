// The first stage and the dialogs create their few nodes directly, so that they do not need lit-html, which is half of Lit's size.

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
