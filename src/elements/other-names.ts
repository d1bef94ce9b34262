// What an element has been given under names that are not its own, for `judgeNames()`.
import type { ReactiveElement } from 'lit';
import { nearName } from '../session/shared/names.js';

/** Whether the name resembles a setting, and is none of the element's attributes. */
const isOther = (host: ReactiveElement, name: string | null): boolean =>
  !!name &&
  !!nearName(name) &&
  !(host.constructor as typeof ReactiveElement).observedAttributes.includes(name);

/** Its attributes that resemble a setting, and the properties that a framework has set on it. */
export function otherNamesOf(host: ReactiveElement): Record<string, unknown> {
  const attributes = host.getAttributeNames().filter((name) => isOther(host, name));
  return Object.fromEntries([
    ...attributes.map((name) => [name, host.getAttribute(name)] as const),
    ...Object.entries(host).filter(([name]) => nearName(name)),
  ]);
}

/** Calls the listener when such an attribute changes, and if a framework sets such a property as it renders the element. */
export function watchOtherNames(host: ReactiveElement, listener: () => void): void {
  let observer: MutationObserver | undefined;
  host.addController({
    hostConnected() {
      observer ??= new MutationObserver(
        (records) => records.some(({ attributeName }) => isOther(host, attributeName)) && listener(),
      );
      observer.observe(host, { attributes: true });
      queueMicrotask(() => Object.keys(host).some((name) => isOther(host, name)) && listener());
    },
    hostDisconnected: () => observer?.disconnect(),
  });
}
