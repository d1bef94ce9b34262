// `<KeepAlive>` has no API to evict a view, and a leave guard can refuse any navigation. So each guarded route's component is
// wrapped in one that removes it by itself, wherever it is.
import * as Vue from 'vue';
import type { NavigationGuardReturn, RouteLocationNormalized } from 'vue-router';
import type { Needs } from '../session/shared/types.js';
import type { RouteGuard } from './route-guard.js';

export type RouteRecord = RouteLocationNormalized['matched'][number];

type InComponentGuard = (
  this: unknown,
  to: unknown,
  from: unknown,
  next?: () => void,
) => NavigationGuardReturn;

/** What the router and `<KeepAlive>` read from a component. A class has it in `__vccOpts`. */
interface Options {
  name?: string;
  __name?: string;
  displayName?: string;
  __vccOpts?: Options;
  beforeRouteEnter?: InComponentGuard;
  beforeRouteUpdate?: InComponentGuard;
  beforeRouteLeave?: InComponentGuard;
}

/** The app's component for each wrapper. */
const originals = new WeakMap<Vue.Component, Vue.Component>();

/** The key under which a wrapper exposes the instance of the app's component. */
const INSTANCE = Symbol('instance');

/** Calls the guard on the app's instance, and lets the navigation pass if there is none. */
function forwardGuard(guard?: InComponentGuard): InComponentGuard | undefined {
  if (!guard) return undefined;
  const forwarded: InComponentGuard = function (to, from, next) {
    const instance = (this as { [INSTANCE]?: object })[INSTANCE];
    if (instance) return guard.call(instance, to, from, next);
    return guard.length > 2 ? next?.() : undefined;
  };
  // The router waits for `next()` only if the guard declares it.
  return Object.defineProperty(forwarded, 'length', { value: guard.length });
}

/** Makes a template ref, or the `vm` of `beforeRouteEnter`, act on the app's instance. */
function exposedFor(instance: Vue.ShallowRef<object | null>): object {
  const isOwn = (key: PropertyKey): boolean => !instance.value || String(key).startsWith('__v_');
  return new Proxy(
    {},
    {
      has: (_, key) =>
        key === INSTANCE || (!isOwn(key) && Reflect.get(instance.value as object, key) !== undefined),
      get: (own, key): unknown =>
        key === INSTANCE ? instance.value : Reflect.get(isOwn(key) ? own : (instance.value as object), key),
      set: (own, key, value) => Reflect.set(isOwn(key) ? own : (instance.value as object), key, value),
    },
  );
}

/** Wraps the components of one router's guarded routes. */
export class GuardedViews {
  readonly #guard: RouteGuard;
  readonly #placeholder: Vue.Component;
  readonly #isBlank: () => boolean;
  /** By component and needs, because Vue reuses an instance between routes only if they have the same component. */
  readonly #wrappers = new WeakMap<Vue.Component, Map<string, Vue.Component>>();

  /** `isBlank` says whether the current route has yet to be entered for the present identity. */
  constructor(guard: RouteGuard, placeholder: Vue.Component, isBlank: () => boolean) {
    this.#guard = guard;
    this.#placeholder = placeholder;
    this.#isBlank = isBlank;
  }

  /** Call it once the router has loaded the record's components. `needs` include those of its parents. */
  wrap({ components }: RouteRecord, needs: Needs[]): void {
    if (!components) return;
    const key = JSON.stringify(needs);
    for (const [name, given] of Object.entries(components)) {
      const component = originals.get(given) ?? given;
      const wrappers = this.#wrappers.get(component) ?? new Map<string, Vue.Component>();
      const wrapper = wrappers.get(key) ?? this.#wrapperOf(component, needs);
      this.#wrappers.set(component, wrappers.set(key, wrapper));
      originals.set(wrapper, component);
      components[name] = wrapper;
    }
  }

  #wrapperOf(component: Vue.Component, needs: Needs[]): Vue.Component {
    const options = (component as Options).__vccOpts ?? (component as Options);
    return {
      name: options.displayName ?? options.name ?? options.__name,
      inheritAttrs: false,
      beforeRouteEnter: options.beforeRouteEnter,
      beforeRouteUpdate: forwardGuard(options.beforeRouteUpdate),
      beforeRouteLeave: forwardGuard(options.beforeRouteLeave),
      setup: (_: unknown, context: Vue.SetupContext) => this.#setUp(component, needs, context),
    };
  }

  #setUp(
    component: Vue.Component,
    needs: Needs[],
    { attrs, slots, expose }: Vue.SetupContext,
  ): () => Vue.VNode {
    const self = Vue.getCurrentInstance() as Vue.ComponentInternalInstance;
    const instance = Vue.shallowRef<object | null>(null);
    /** The key of the content that is mounted. */
    const key = Vue.shallowRef<symbol>();
    let lastVnode: Vue.VNode | undefined;
    /** A wrapper gets a new vnode only when the router renders it, so a hidden one stays empty until it is shown. */
    const enter = (): void => {
      const isRendered = self.vnode !== lastVnode;
      lastVnode = self.vnode;
      if (isRendered && !this.#isBlank() && this.#guard.permits(needs)) key.value ??= Symbol();
    };

    enter();
    Vue.onBeforeUpdate(enter);
    expose(exposedFor(instance));
    Vue.onScopeDispose(
      this.#guard.onChange((hasEnded) => {
        if (!key.value || !hasEnded(needs)) return;
        key.value = undefined;
        lastVnode = self.vnode;
        // A `<Transition>` keeps the element until its animation has ended.
        (self.subTree?.el as Partial<HTMLElement> | null)?.style?.setProperty('display', 'none', 'important');
      }),
    );
    return () =>
      key.value
        ? Vue.h(component, { ...attrs, key: key.value, ref: instance }, slots)
        : Vue.h(this.#placeholder);
  }
}
