import { Refusal } from '../../errors/fault.js';
import { messageOf } from '../../errors/printable.js';
import { isDigit } from '../ascii.js';

/** What an integer beyond 2^53 becomes. */
export type BigIntegers = 'bigint' | 'string' | 'number';

/** The fewest digits of an integer that a double may not hold. */
const RISKY_DIGITS = 16;
/** Stands in for a bigint while the line passes through `JSON.parse`. No real text holds it. */
const BIGINT_MARK = `\u{10fffe}${Math.random().toString(36).slice(2)}:`;
const BARE_LONG_INTEGER = /(?:^|[:,[\s])-?\d{16}/;

/** Whether the bytes hold a run of digits that long. Looks at one byte in sixteen until it meets a digit. */
export function hasLongDigitRun(bytes: Buffer, start: number, end: number): boolean {
  for (let last = start + RISKY_DIGITS - 1; last < end; ) {
    let index = last;
    while (index > last - RISKY_DIGITS && isDigit(bytes[index])) index--;
    if (index === last - RISKY_DIGITS) return true;
    last = index + RISKY_DIGITS;
  }
  return false;
}

/** Parses a line that may hold big integers. Throws what `JSON.parse` throws. */
export function parseKeepingIntegers(text: string, bigIntegers: BigIntegers): unknown {
  const value = JSON.parse(text);
  if (bigIntegers === 'number' || !BARE_LONG_INTEGER.test(text)) return value;
  const mark = bigIntegers === 'bigint' ? BIGINT_MARK : '';
  const marked = quoteBigIntegers(text, mark);
  if (marked.length === text.length) return value;
  return mark ? reviveBigints(JSON.parse(marked)) : JSON.parse(marked);
}

/** A RegExp for a whole string would run out of stack in one of many escapes. */
function quoteBigIntegers(json: string, mark: string): string {
  const token = /"|-?\d[\d.eE+-]*/g;
  let marked = '';
  let copied = 0;
  for (let match = token.exec(json); match; match = token.exec(json)) {
    const [text] = match;
    if (text === '"') {
      let index = match.index + 1;
      while (json[index] !== '"') index += json[index] === '\\' ? 2 : 1;
      token.lastIndex = index + 1;
    } else if (text.length >= RISKY_DIGITS && !/[.eE]/.test(text) && !Number.isSafeInteger(Number(text))) {
      marked += `${json.slice(copied, match.index)}"${mark}${text}"`;
      copied = token.lastIndex;
    }
  }
  return marked + json.slice(copied);
}

/** A reviver would recurse, and so fail at a depth that `JSON.parse` itself reads. */
function reviveBigints(value: unknown): unknown {
  const root = { value };
  const waiting: Record<string, unknown>[] = [root];
  for (let container = waiting.pop(); container; container = waiting.pop()) {
    for (const key of Object.keys(container)) {
      const item = container[key];
      if (typeof item === 'object' && item !== null) waiting.push(item as Record<string, unknown>);
      else if (typeof item === 'string' && item.startsWith(BIGINT_MARK))
        container[key] = BigInt(item.slice(BIGINT_MARK.length));
    }
  }
  return root.value;
}

/** A whole file on one line that is an array of objects: JSON, where NDJSON would give each object a line. */
export function isArrayOfRecords(value: unknown): boolean {
  return Array.isArray(value) && value.length > 0 && value.every((item) => item?.constructor === Object);
}

export const ARRAY_ADVICE =
  "This looks like a JSON array, not NDJSON with one value a line. Convert it with `jq -c '.[]'`";

export function refuseJson(text: string, thrown: unknown): Refusal {
  const line = text.trim();
  let advice = `The line is not JSON: ${messageOf(thrown)}. Correct it, or pass over bad lines with onError: 'skip'`;
  if (/^(```|~~~)/.test(line))
    advice = "This is a Markdown code fence, not JSON. Remove the fence lines, or set onError: 'skip'";
  else if (/^\[\s*(\{.*[^\]])?$|^\[\s*\{$|^\{.*\},$/.test(line)) advice = ARRAY_ADVICE;
  else if (line === '{') advice = 'This looks like JSON spread over many lines, not NDJSON. Convert it with `jq -c .`';
  else if (line.startsWith('\ufeff'))
    advice = 'The line begins with a byte-order mark, as when files are joined. Read the files as a list';
  return new Refusal('ERR_INVALID_JSON', `${advice}.`, thrown);
}
