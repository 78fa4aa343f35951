import { deserialize, serialize } from 'node:v8';
import { Refusal } from '../../errors/fault.js';
import { messageOf } from '../../errors/printable.js';

/** Structured cloning in which a Buffer stays a Buffer. Throws a `Refusal` for a result that cannot leave a thread. */
export function serializeResult(value: unknown): Buffer {
  try {
    return serialize(value);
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
    return deserialize(serialize(params));
  } catch (thrown) {
    const reason = `The params of a parallel job must be plain data, which can be sent to a thread: ${messageOf(thrown)}`;
    throw new TypeError(`${reason} Import functions and connections in the job's module.`, { cause: thrown });
  }
}
