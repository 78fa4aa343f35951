import { deserializePart } from '../../bytes/packet.js';
import { Chunk } from '../../fields/chunk.js';
import { isSpelled } from '../../json/spelled.js';
import { isTooDeep, serializeResult } from '../jobs/clone.js';
import type { OutputTerms } from './lane.js';
import { flattenTrees, restoreTrees } from './pack-trees.js';

/**
 * `clone` takes anything that can be cloned. `buffers`, `chunks` and `json` give the same result at less cost. The two
 * kinds of trees take parsed values that are too deep to clone, or must keep their spelling.
 */
export type ValueCoding = 'buffers' | 'chunks' | 'json' | 'clone' | 'trees' | 'orderedTrees';

export interface PackedValues {
  coding: ValueCoding;
  parts: (Uint8Array | string)[];
}

/** Throws a `Refusal` where a value cannot leave its thread. */
export function packValues(values: unknown[], { keepsSpelling, hasUserCode }: Partial<OutputTerms> = {}): PackedValues {
  if (values.every(Buffer.isBuffer)) return { coding: 'buffers', parts: values };
  if (values.every((value) => value instanceof Chunk)) {
    return {
      coding: 'chunks',
      parts: [serializeResult(values.map(({ key, columns }) => [key, columns])), ...values.map(({ bytes }) => bytes)],
    };
  }
  const seen = new Set<object>();
  const isPlain = values.every((value) => survivesJson(value, seen, 0));
  // Plain values hold no `Numeral`, so the only spelling that they can lose is the order of their keys.
  const hasSpelling = (isPlain ? keepsSpelling === true : keepsSpelling) && values.some(isSpelled);
  if (isPlain && !hasSpelling) return { coding: 'json', parts: [JSON.stringify(values)] };
  // A user's result that is too deep is refused here, as it is where no thread is crossed.
  const needsTrees = hasUserCode ? hasSpelling && !isTooDeep(values, 1) : hasSpelling || isTooDeep(values, 1);
  if (!needsTrees) return { coding: 'clone', parts: [serializeResult(values, 1)] };
  return { coding: keepsSpelling === true ? 'orderedTrees' : 'trees', parts: [serializeResult(flattenTrees(values))] };
}

export function unpackValues(coding: ValueCoding, parts: Buffer[]): unknown[] {
  if (coding === 'buffers') return parts;
  if (coding === 'json') return JSON.parse(parts[0].toString());
  const cloned = deserializePart<never[]>(parts[0]);
  if (coding === 'trees' || coding === 'orderedTrees') return restoreTrees(cloned, coding === 'orderedTrees');
  return coding === 'clone'
    ? cloned
    : cloned.map((each, index) => new Chunk(each[0], parts[index + 1], false, each[1]));
}

const DEEPEST = 32;

/** Whether JSON gives the value back unchanged. An object that occurs twice fails, since JSON would make two of it. */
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
    // JSON would lose an array's holes, and properties such as those of a RegExp match.
    if (Object.getPrototypeOf(value) !== Array.prototype || items.length !== value.length || value.includes(undefined))
      return false;
  } else if (Object.getPrototypeOf(value) !== Object.prototype) return false;
  for (const item of items) if (!survivesJson(item, seen, depth + 1)) return false;
  return true;
}
