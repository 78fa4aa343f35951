/** A copy, `depth` levels below the first, since a pipeline is immutable. What is no object or list is left for its check to refuse. */
export function snapshot<T>(value: T, depth = 0): T {
  const copy = (item: unknown): unknown => (depth > 0 ? snapshot(item, depth - 1) : item);
  if (Array.isArray(value)) return Array.from(value, copy) as T;
  if (Object.prototype.toString.call(value) !== '[object Object]') return value;
  // The spread keeps keys that are symbols.
  return { ...value, ...Object.fromEntries(Object.entries(value as object).map(([key, item]) => [key, copy(item)])) };
}
