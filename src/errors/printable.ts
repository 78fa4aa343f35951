// C0 and C1 controls, line separators, and the marks that reorder text on a terminal.
// biome-ignore lint/suspicious/noControlCharactersInRegex: \p{Cc} would have every start load Unicode's tables.
const UNPRINTABLE = /[\0-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]/g;
const SHORT_ESCAPES: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };
const QUOTED_LENGTH = 60;

/** Makes a user's text safe to show on one line of a terminal or log. */
export function printable(text: string): string {
  if (text.search(UNPRINTABLE) < 0) return text;
  return text.replace(
    UNPRINTABLE,
    (character) => SHORT_ESCAPES[character] ?? `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** Shows any value briefly in a message. */
export function quoted(value: unknown): string {
  if (typeof value === 'string') {
    return `"${printable(value.length > QUOTED_LENGTH ? `${value.slice(0, QUOTED_LENGTH)}…` : value)}"`;
  }
  if (typeof value === 'function') return 'a function';
  if (Array.isArray(value)) return 'an array';
  if (value instanceof Date) return 'a Date';
  if (value instanceof Uint8Array) return 'a Buffer';
  return typeof value === 'object' && value !== null ? 'an object' : printable(String(value));
}

/** The message of anything that was thrown. */
export function messageOf(thrown: unknown): string {
  const message = (thrown as Error | null | undefined)?.message;
  if (typeof message === 'string') return message;
  return typeof thrown === 'string' ? thrown : quoted(thrown);
}
