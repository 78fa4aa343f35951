import { isMap, isSet } from 'node:util/types';

/** Stands in for a bigint while JSON passes through the built-in functions. No real text holds it. */
export const BIGINT_MARK = `\u{10fffe}${Math.random().toString(36).slice(2)}:`;

const MARKED = new RegExp(`"${BIGINT_MARK}(-?\\d+)"`, 'g');
/** A throw costs more than the careful path, so after a bigint that path is kept for a while. */
let carefulCalls = 0;

/** `JSON.stringify`, with each bigint written digit for digit. Throws where the value has no JSON form. */
export function stringifyJson(value: unknown): string {
  const json = carefulCalls > 0 ? stringifyCarefully(value) : stringifyHopefully(value);
  if (json === undefined) throw new TypeError(`${typeof value} has no JSON form`);
  // These would all be written alike, with their content lost.
  if (json.length === 2 && (isMap(value) || isSet(value))) throw new TypeError('a Map or Set has no JSON form');
  return json;
}

function stringifyHopefully(value: unknown): string | undefined {
  try {
    return JSON.stringify(value);
  } catch {
    return stringifyCarefully(value);
  }
}

function stringifyCarefully(value: unknown): string | undefined {
  carefulCalls--;
  const json = JSON.stringify(value, (_, item) => {
    if (typeof item !== 'bigint') return item;
    carefulCalls = 16;
    return BIGINT_MARK + item;
  });
  return json?.replace(MARKED, '$1');
}
