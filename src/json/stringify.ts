import { isBoxedPrimitive, isMap, isSet } from 'node:util/types';
import { JsonText, Numeral } from './spelled.js';

/** Ends a getter or a `toJSON` that makes new objects for ever, before the memory does. */
const DEEPEST = 1_000_000;
/** A throw costs more than the careful path, so after one that path is kept for a while. */
const CAREFUL_CALLS = 16;
const MOST_PIECES = 4096;

let carefulCalls = 0;

type NumberSpeller = (number: number | bigint | Numeral) => string;

interface Container {
  value: Record<string, unknown>;
  /** Absent for an array. */
  keys: string[] | undefined;
  index: number;
  isEmpty: boolean;
}

/**
 * `JSON.stringify`, with each bigint and `Numeral` written digit for digit, and with no recursion, so that the size of a thread's stack
 * decides nothing. Throws where the value has no JSON form.
 */
export function stringifyJson(value: unknown): string {
  if (carefulCalls > 0) carefulCalls--;
  return expectJson(value, carefulCalls > 0 ? stringifyCarefully(value, writeNumber) : stringifyHopefully(value));
}

/** The same, with the text of each number from `spell`. */
export function stringifyWith(value: unknown, spell: NumberSpeller): string {
  return expectJson(value, stringifyCarefully(value, spell));
}

function expectJson(value: unknown, json: string | undefined): string {
  if (json === undefined) throw new TypeError(`${typeof value} has no JSON form`);
  // These would all be written alike, with their content lost.
  if (json.length === 2 && (isMap(value) || isSet(value))) throw new TypeError('a Map or Set has no JSON form');
  return json;
}

function stringifyHopefully(value: unknown): string | undefined {
  try {
    return JSON.stringify(value);
  } catch {
    return stringifyCarefully(value, writeNumber);
  }
}

function writeNumber(number: number | bigint | Numeral): string {
  if (typeof number === 'number') return JSON.stringify(number);
  carefulCalls = CAREFUL_CALLS;
  return String(number);
}

function stringifyCarefully(root: unknown, spell: NumberSpeller): string | undefined {
  const open: Container[] = [];
  const ancestors = new Set<object>();
  /** A scalar's text, or the bracket of a container that it has opened. */
  const begin = (given: unknown, key: string | number): string | undefined => {
    const toJson = given === null || given === undefined ? undefined : (given as { toJSON?: unknown }).toJSON;
    const value =
      typeof toJson === 'function' && !(given instanceof JsonText) ? toJson.call(given, String(key)) : given;
    if (typeof value === 'number' || typeof value === 'bigint' || value instanceof Numeral) return spell(value);
    if (value instanceof JsonText) return String(value);
    if (typeof value !== 'object' || value === null || isBoxedPrimitive(value)) return JSON.stringify(value);
    if (ancestors.has(value)) throw new TypeError('it is circular');
    if (open.length === DEEPEST) throw new TypeError(`it is more than ${DEEPEST} levels deep`);
    ancestors.add(value);
    open.push({ value, keys: Array.isArray(value) ? undefined : Object.keys(value), index: 0, isEmpty: true });
    return Array.isArray(value) ? '[' : '{';
  };
  let json = begin(root, '');
  // Joined now and then, since a string that grows by small pieces takes many times its length.
  const pieces: string[] = [];
  for (let container = open.at(-1); container; container = open.at(-1)) {
    const { value, keys } = container;
    if (pieces.length >= MOST_PIECES) json += pieces.splice(0).join('');
    if (container.index === (keys ?? value).length) {
      pieces.push(keys ? '}' : ']');
      ancestors.delete(value);
      open.pop();
      continue;
    }
    const key = keys ? keys[container.index++] : container.index++;
    const text = begin(value[key], key);
    if (keys && text === undefined) continue;
    if (!container.isEmpty) pieces.push(',');
    if (keys) pieces.push(JSON.stringify(key), ':');
    pieces.push(text ?? 'null');
    container.isEmpty = false;
  }
  return json && json + pieces.join('');
}
