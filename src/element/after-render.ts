import type { Status } from '../session/types.js';

/** Makes `:state()` match the status and each realm role. */
export function showStates(states: CustomStateSet | undefined, status: Status, roles: string[] = []): void {
  try {
    states?.clear();
    for (const name of [status, ...roles.map((role) => `role-${role}`)]) states?.add(name);
  } catch {
    // Chromium before 125 refuses names with no leading dashes.
  }
}

/** When the focused control has gone with the old state, the first control of the new one takes over. */
export function keepFocus(root: ParentNode): void {
  const shown = root
    .querySelector('slot')
    ?.assignedElements({ flatten: true })
    .flatMap((top) => [top, ...top.querySelectorAll('*')]) as HTMLElement[];
  const hasFocus = (element: Element): boolean => element.matches(':focus');
  if (root.querySelector('[part=error] :focus') || shown.some(hasFocus)) return;
  // Only trying tells whether a custom element takes the focus.
  shown.some((element) => (element.focus(), hasFocus(element)));
}
