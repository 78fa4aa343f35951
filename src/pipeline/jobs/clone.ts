import { isDate, isMap, isSet } from 'node:util/types';
import { deserialize, serialize } from 'node:v8';
import { Refusal } from '../../errors/fault.js';
import { messageOf } from '../../errors/printable.js';

/** Cloning recurses, and the smallest stack, that of the main thread, gives out at about 1,900 levels. */
const DEEPEST = 1500;

/**
 * Serializes a result so that a Buffer stays a Buffer, and throws a `Refusal` if it cannot leave a thread.
 * `spareLevels` is the depth of any list that the engine has put around the results.
 */
export function serializeResult(value: unknown, spareLevels = 0): Buffer {
  try {
    return serializeWithinDepth(value, spareLevels);
  } catch (thrown) {
    const reason = `A result of parallel code cannot be sent between threads: ${messageOf(thrown)} Return plain data.`;
    throw new Refusal('ERR_INVALID_VALUE', reason, thrown);
  }
}

export function cloneResult(value: unknown): unknown {
  const isPlain = typeof value !== 'object' && typeof value !== 'function' && typeof value !== 'symbol';
  return isPlain ? value : deserialize(serializeResult(value));
}

export function cloneParams(params: unknown): unknown {
  try {
    return deserialize(serializeWithinDepth(params));
  } catch (thrown) {
    const reason = `The params of a parallel job must be plain data, which can be sent to a thread: ${messageOf(thrown)}`;
    throw new TypeError(`${reason} Import functions and connections in the job's module.`, { cause: thrown });
  }
}

/** Throws for a value that one thread could write, and another not read. */
export function serializeWithinDepth(value: unknown, spareLevels = 0): Buffer {
  if (isTooDeep(value, spareLevels)) throw new RangeError(`It is more than ${DEEPEST} levels deep.`);
  return serialize(value);
}

export function isTooDeep(value: unknown, spareLevels: number): boolean {
  return isDeeperThan(value, DEEPEST + spareLevels, new Set());
}

/** As in cloning, an object is entered only where it is first met. */
function isDeeperThan(value: unknown, levels: number, seen: Set<object>): boolean {
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value) || isDate(value)) return false;
  if (seen.has(value)) return false;
  if (levels === 0) return true;
  const items = childrenOf(value);
  // A leaf cannot lead back to itself, so only the others need remembering.
  if (!items.some((item) => typeof item === 'object')) return false;
  seen.add(value);
  for (let index = 0; index < items.length; index++) if (isDeeperThan(items[index], levels - 1, seen)) return true;
  return false;
}

function childrenOf(value: object): unknown[] {
  if (isMap(value)) return [...value.keys(), ...value.values()];
  if (isSet(value)) return [...value];
  return value instanceof Error ? [value.cause] : Object.values(value);
}
