import { Chunk } from '../../chain/chunk.js';
import { deserializePart } from '../../chain/packet.js';
import { serializeResult } from '../jobs/clone.js';

/** Each gives what structured cloning would. The last takes anything that can be cloned; the others are cheaper. */
export type ValueCoding = 'buffers' | 'chunks' | 'json' | 'clone';

export interface PackedValues {
  coding: ValueCoding;
  parts: (Uint8Array | string)[];
}

/** Throws a `Refusal` where a value cannot leave its thread. */
export function packValues(values: unknown[]): PackedValues {
  if (values.every(Buffer.isBuffer)) return { coding: 'buffers', parts: values };
  if (values.every((value) => value instanceof Chunk)) {
    return {
      coding: 'chunks',
      parts: [serializeResult(values.map(({ key }) => key)), ...values.map(({ bytes }) => bytes)],
    };
  }
  const seen = new Set<object>();
  if (values.every((value) => survivesJson(value, seen, 0))) return { coding: 'json', parts: [JSON.stringify(values)] };
  return { coding: 'clone', parts: [serializeResult(values, 1)] };
}

export function unpackValues(coding: ValueCoding, parts: Buffer[]): unknown[] {
  if (coding === 'buffers') return parts;
  if (coding === 'json') return JSON.parse(parts[0].toString());
  const cloned = deserializePart<never[]>(parts[0]);
  return coding === 'clone' ? cloned : cloned.map((key, index) => new Chunk(key, parts[index + 1]));
}

const DEEPEST = 32;

/** An object that is met twice does not, since JSON would make two of it. */
function survivesJson(value: unknown, seen: Set<object>, depth: number): boolean {
  if (typeof value === 'number') return Number.isFinite(value) && !Object.is(value, -0);
  if (typeof value !== 'object') return typeof value === 'string' || typeof value === 'boolean';
  if (value === null) return true;
  const { size } = seen;
  if (depth === DEEPEST || seen.add(value).size === size) return false;
  // JSON.stringify obeys even one that is inherited or not enumerable.
  if (typeof (value as { toJSON?: unknown }).toJSON === 'function') return false;
  const items = Object.values(value);
  if (Array.isArray(value)) {
    // Neither holes, nor properties such as those of a RegExp match.
    if (Object.getPrototypeOf(value) !== Array.prototype || items.length !== value.length || value.includes(undefined))
      return false;
  } else if (Object.getPrototypeOf(value) !== Object.prototype) return false;
  for (const item of items) if (!survivesJson(item, seen, depth + 1)) return false;
  return true;
}
