/** A shallow copy, since a pipeline is immutable. What is no object or list is left for its check to refuse. */
export function snapshot<T>(value: T): T {
  if (Array.isArray(value)) return [...value] as T;
  return Object.prototype.toString.call(value) === '[object Object]' ? { ...value } : value;
}
