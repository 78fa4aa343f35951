import { NUMBER_BYTES, putNumber } from '../../bytes/put-number.js';
import { asciiTable, LONGEST_ESCAPED, putText, putTime, putWide } from '../../bytes/put-text.js';
import { isContainer, JsonText } from '../../json/spelled.js';
import { stringifyJson } from '../../json/stringify.js';
import type { LineWriter } from '../../text/blocks/line-writer.js';

const [QUOTE, BACKSLASH, COMMA, COLON, OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('"\\,:[]{}');
const NEEDS_ESCAPE = asciiTable((character) => JSON.stringify(character).length > 3);
/** The letter after the backslash, for the characters that have one. */
const SHORT_ESCAPES = NEEDS_ESCAPE.map((_, code) => {
  const json = JSON.stringify(String.fromCharCode(code));
  return json.length === 4 ? json.charCodeAt(2) : 0;
});
/** Also ends a circle. */
const DEEPEST = 16;
/** For more items than this, `JSON.stringify` earns back the cost of calling it. */
const MOST_ITEMS = 32;
const ROOM = 3 * LONGEST_ESCAPED + NUMBER_BYTES;

/**
 * Adds what `stringifyJson` would give, putting characters straight into the buffer. Returns false for a value that is left
 * to that twin, such as one that holds an instance of a class. A part of it may have been added by then.
 */
export function putJson(value: unknown, lines: LineWriter, depth = 0): boolean {
  const bytes = lines.reserve(ROOM);
  if (typeof value === 'string') putString(value, lines);
  else if (typeof value === 'number' && Number.isFinite(value)) lines.length = putNumber(bytes, lines.length, value);
  else if (typeof value === 'boolean' || value === null) lines.length = putText(bytes, lines.length, `${value}`);
  else if (typeof value === 'number') lines.put('null');
  else if (depth === DEEPEST || !isContainer(value) || typeof value.toJSON === 'function') return putRare(value, lines);
  else return Array.isArray(value) ? putArray(value, lines, depth + 1) : putObject(value, lines, depth + 1);
  return true;
}

function putObject(object: Record<string, unknown>, lines: LineWriter, depth: number): boolean {
  let lead = OPEN_OBJECT;
  for (const key in object) {
    // biome-ignore lint/suspicious/noPrototypeBuiltins: In this loop, V8 makes only this form free.
    if (!Object.prototype.hasOwnProperty.call(object, key)) continue;
    const value = object[key];
    if (value === undefined) continue;
    lines.putByte(lead);
    putString(key, lines);
    lines.putByte(COLON);
    if (typeof value === 'string') putString(value, lines);
    else if (!putJson(value, lines, depth)) return false;
    lead = COMMA;
  }
  if (lead === OPEN_OBJECT) lines.putByte(lead);
  lines.putByte(CLOSE_OBJECT);
  return true;
}

function putArray(items: unknown[], lines: LineWriter, depth: number): boolean {
  if (items.length > MOST_ITEMS) {
    lines.put(stringifyJson(items));
    return true;
  }
  lines.putByte(OPEN_ARRAY);
  for (let index = 0; index < items.length; index++) {
    if (index > 0) lines.putByte(COMMA);
    if (!putJson(items[index] ?? null, lines, depth)) return false;
  }
  lines.putByte(CLOSE_ARRAY);
  return true;
}

function putString(text: string, lines: LineWriter): void {
  const end = text.length > LONGEST_ESCAPED ? -1 : putShortString(lines.reserve(ROOM), lines.length, text);
  if (end < 0) lines.put(JSON.stringify(text));
  else lines.length = end;
}

/** Returns where it ends, or -1 for one with a surrogate or a rare control character. */
function putShortString(bytes: Buffer, start: number, text: string): number {
  const { length } = text;
  let end = start;
  bytes[end++] = QUOTE;
  for (let index = 0; index < length; index++) {
    const code = text.charCodeAt(index);
    if (code >= 0x80) end = putWide(bytes, end, code);
    else if (NEEDS_ESCAPE[code] === 0) {
      bytes[end++] = code;
      continue;
    } else if (SHORT_ESCAPES[code] === 0) return -1;
    else {
      bytes[end++] = BACKSLASH;
      bytes[end++] = SHORT_ESCAPES[code];
    }
    if (end < 0) return -1;
  }
  bytes[end] = QUOTE;
  return end + 1;
}

function putRare(value: unknown, lines: LineWriter): boolean {
  if (value instanceof JsonText || (typeof value === 'bigint' && !('toJSON' in BigInt.prototype))) {
    lines.put(String(value));
    return true;
  }
  if (!isPlainDate(value)) return false;
  lines.putByte(QUOTE);
  const end = putTime(lines.reserve(ROOM), lines.length, value.getTime());
  if (end < 0) return false;
  lines.length = end;
  lines.putByte(QUOTE);
  return true;
}

const { toJSON: DATE_TO_JSON, toISOString: DATE_TO_ISO } = Date.prototype;

function isPlainDate(value: unknown): value is Date {
  return value instanceof Date && value.toJSON === DATE_TO_JSON && value.toISOString === DATE_TO_ISO;
}
