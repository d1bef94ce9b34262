// What an element has been given under names that are not its own, for `judgeNames()`.
import type { ReactiveElement } from 'lit';
import { nearName } from '../session/shared/names.js';

/** Its attributes that resemble a setting, and the properties that a framework has set on it. */
export function otherNamesOf(host: ReactiveElement): Record<string, unknown> {
  const { observedAttributes } = host.constructor as typeof ReactiveElement;
  const attributes = host.getAttributeNames().filter((name) => !observedAttributes.includes(name));
  const entries = [
    ...attributes.map((name) => [name, host.getAttribute(name)] as const),
    ...Object.entries(host),
  ];
  return Object.fromEntries(entries.filter(([name]) => nearName(name)));
}

/** Calls the listener when such an attribute changes, and if a framework sets such a property as it renders the element. */
export function watchOtherNames(host: ReactiveElement, listener: () => void): void {
  let observer: MutationObserver | undefined;
  host.addController({
    hostConnected() {
      const { observedAttributes } = host.constructor as typeof ReactiveElement;
      const isOther = (name: string | null): boolean =>
        !!name && !observedAttributes.includes(name) && !!nearName(name);
      observer ??= new MutationObserver(
        (records) => records.some(({ attributeName }) => isOther(attributeName)) && listener(),
      );
      observer.observe(host, { attributes: true });
      queueMicrotask(() => Object.keys(host).some(isOther) && listener());
    },
    hostDisconnected: () => observer?.disconnect(),
  });
}
