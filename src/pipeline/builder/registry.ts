export type Exports = Record<string, unknown>;

interface Registry {
  moduleOf: WeakMap<object, string>;
  /** Each module's marked values, in the order in which it marked them. */
  valuesOf: Map<string, WeakRef<object>[]>;
}

// Shared by every copy of this package on a thread, since a test runner or loader can make a second one.
const REGISTRY = Symbol.for('seamline.parallel');
const shared = globalThis as { [REGISTRY]?: Registry };

export function isParallel(value: object): boolean {
  return registry().moduleOf.has(value);
}

export function registry(): Registry {
  shared[REGISTRY] ??= { moduleOf: new WeakMap(), valuesOf: new Map() };
  return shared[REGISTRY];
}
