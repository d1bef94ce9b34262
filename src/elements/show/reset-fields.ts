/** A native field, or a custom element that follows their example. */
type Field = Partial<HTMLInputElement & { formResetCallback(): void }>;

function reset(element: Element): void {
  const field = element as Field;
  // The event is how some libraries' fields learn of it. A field named `reset` would hide the form's own method.
  if (element instanceof HTMLFormElement) HTMLFormElement.prototype.reset.call(element);
  else if (element instanceof HTMLOptionElement) element.selected = element.defaultSelected;
  else if (element.matches('[contenteditable]:not([contenteditable=false])')) element.replaceChildren();
  else if (field.formResetCallback) field.formResetCallback();
  else if (/^(checkbox|radio)$/.test(field.type ?? '')) field.checked = field.defaultChecked;
  // Setting a button's value would replace its default label.
  else if ('defaultValue' in field && field.value !== field.defaultValue) field.value = field.defaultValue;
}

/** Puts each field below this node back as its HTML has it, also in open shadow roots. */
export function resetFields(root: ParentNode): void {
  for (const element of root.querySelectorAll('*')) {
    reset(element);
    if (element.shadowRoot) resetFields(element.shadowRoot);
  }
}
