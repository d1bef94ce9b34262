// The first stage draws its few nodes by hand, which keeps lit-html, half of Lit's size, out of it.

type Attributes = Record<string, string | boolean | undefined>;

/** An `undefined` value removes the attribute. */
export function setAttributes<T extends Element>(element: T, attributes: Attributes): T {
  for (const [name, value] of Object.entries(attributes)) {
    if (value === undefined) element.removeAttribute(name);
    else element.setAttribute(name, `${value}`);
  }
  return element;
}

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
