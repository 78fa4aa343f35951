import { messageOf } from '../../errors/printable.js';
import { type ErrorCode, SeamlineError } from '../../errors/seamline-error.js';
import { withoutStack } from '../../errors/without-stack.js';
import { serializeWithinDepth } from '../jobs/clone.js';

/** Anything thrown, in a form that cloning keeps whole. Cloning an Error itself drops `code` and its other fields. */
export type PortableError =
  | { kind: 'value'; value: unknown }
  | { kind: 'array' | 'object'; fields: PortableField[] }
  | { kind: 'error'; name: string; message: string; fields: PortableField[] };

type PortableField = [key: string, value: PortableError, isEnumerable: boolean];

const DEEPEST = 64;
const STANDARD_ERRORS = [TypeError, RangeError, SyntaxError, ReferenceError, URIError, EvalError];

/** Keeps an error's own data, hidden or not and however it is nested, and leaves out only what cannot be cloned. */
export function packError(thrown: unknown): PortableError {
  return packData(thrown, new Map(), 0) ?? { kind: 'value', value: messageOf(thrown) };
}

function packData(value: unknown, packed: Map<unknown, PortableError>, depth: number): PortableError | undefined {
  if (packed.has(value) || depth === DEEPEST) return packed.get(value);
  const fields: PortableField[] = [];
  if (value instanceof Error) {
    packed.set(value, { kind: 'error', name: String(value.name), message: String(value.message), fields });
  } else if (Array.isArray(value)) packed.set(value, { kind: 'array', fields });
  else if (isPlainObject(value)) packed.set(value, { kind: 'object', fields });
  else return isCloneable(value) ? { kind: 'value', value } : undefined;
  for (const key of value instanceof Error ? Object.getOwnPropertyNames(value) : Object.keys(value)) {
    const field = packData(readSafely(value, key), packed, depth + 1);
    if (field) fields.push([key, field, Object.prototype.propertyIsEnumerable.call(value, key)]);
  }
  return packed.get(value);
}

export function unpackError(packed: PortableError, unpacked = new Map<PortableError, object>()): unknown {
  if (packed.kind === 'value') return packed.value;
  if (unpacked.has(packed)) return unpacked.get(packed);
  // The original stack is among the fields, so no new one is captured.
  const value = packed.kind === 'error' ? withoutStack(() => createError(packed)) : createContainer(packed.kind);
  unpacked.set(packed, value);
  for (const [key, field, enumerable] of packed.fields) {
    // This fails without harm for the properties that the constructor of SeamlineError has already fixed.
    Reflect.defineProperty(value, key, {
      value: unpackError(field, unpacked),
      enumerable,
      writable: true,
      configurable: true,
    });
  }
  return value;
}

function createContainer(kind: 'array' | 'object'): object {
  return kind === 'array' ? [] : {};
}

function createError({ name, message, fields }: PortableError & { kind: 'error' }): Error {
  if (name === 'SeamlineError') {
    const own = Object.fromEntries(fields.map(([key, field]) => [key, 'value' in field ? field.value : undefined]));
    return new SeamlineError(own.code as ErrorCode, own.reason as string, { record: own.record as Buffer });
  }
  const error = new (STANDARD_ERRORS.find((type) => type.name === name) ?? Error)(message);
  if (error.name !== name) error.name = name;
  return error;
}

function isPlainObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null && [Object.prototype, null].includes(Object.getPrototypeOf(value));
}

function readSafely(owner: object, key: string): unknown {
  try {
    return Reflect.get(owner, key);
  } catch {
    return undefined;
  }
}

function isCloneable(value: unknown): boolean {
  if (typeof value !== 'object' && typeof value !== 'function') return typeof value !== 'symbol';
  try {
    // Each level of the packed error around the value adds three levels to the clone.
    serializeWithinDepth(value, -3 * DEEPEST);
    return true;
  } catch {
    return false;
  }
}
