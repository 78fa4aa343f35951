// A span says where a value lies in a block: two integers, its start and `end << KIND_BITS | kind`. The AssemblyScript
// side imports this too, so it holds only whole numbers.

export const KIND_BITS = 4;
export const KIND_MASK = 15;

export const ABSENT = 0;
export const NULL = 1;
/** A string whose bytes, without its quotes, are its UTF-8. */
export const TEXT = 2;
/** A string that holds escapes, without its quotes. */
export const ESCAPED_TEXT = 3;
/** A numeral in the grammar of JSON. */
export const NUMBER = 4;
export const BOOLEAN = 5;
/** A JSON array or object, whose bytes are what a writer would give. */
export const COMPACT = 6;
/** One with spaces, or with escapes that would not be written. */
export const LOOSE = 7;
/** A cell whose value is not in the block's bytes, such as a typed one. Its start tells `Rows` which value it is. */
export const CONVERTED = 8;

// The entry of a row: the span of the whole, the number of its keys, and from FIRST_FIELD on a span for each field.
export const WHOLE = 0;
/** -1 for a row that is no object. */
export const KEY_COUNT = 2;
export const FIRST_FIELD = 4;

/** A key as the kernel reads it: its first 16 bytes, padded with zeros; its length, or -1 if it is no plain text; its hash. */
export const KEY_INTEGERS = 6;
/** A key in a table: its first 16 bytes, padded likewise; its length above a tag; and where its bytes are. */
export const KEY_ENTRY = 6;
export const TAG_BITS = 2;
/** In place of a key's number, where only a closer look can tell. A key that is surely not in the table has -1. */
export const OTHER_KEY = -2;

/** In place of the kind of the whole: only the plain parser can tell. A blank line is `ABSENT`. */
export const UNSURE = 15;
