/** The element that has the focus, also inside shadow roots. */
export function focusedElement(root: DocumentOrShadowRoot = document): Partial<HTMLElement> | null {
  const element = root.activeElement;
  return (element?.shadowRoot && focusedElement(element.shadowRoot)) ?? element;
}
