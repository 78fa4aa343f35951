// Where things lie in the kernel's memory. The AssemblyScript side imports this too, so it holds only whole numbers.

export const PAGE = 65536;
/** The most bytes that the kernel takes at once. */
export const INPUT_BYTES = 34 * PAGE;

/** Sixteen of each byte, in order. V8 makes a constant vector anew at each use, which takes longer than to load it. */
export const SPLATS = 8192;

/** A needle takes three times its length, and must end before the splats. */
export const NEEDLE = 1024;
export const NEEDLE_BYTES = 2048;

/** From 10^0 to 10^15. */
export const POWERS_OF_TEN = 12288;

export const FACTORS = POWERS_OF_TEN + 128;

/** The open containers of a line of JSON. */
export const STACK = 16384;
export const STACK_BYTES = 16384;
/** The keys that have been seen: a hash table, its nodes, and their text. */
export const BUCKETS = 32768;
export const BUCKET_COUNT = 8192;
export const NODES = PAGE;
export const NODES_BYTES = 4 * PAGE;
export const KEYS = NODES + NODES_BYTES;
export const KEYS_BYTES = 4 * PAGE;

/** The steps that lines have taken from value to value. */
export const STEPS = KEYS + KEYS_BYTES + PAGE;
export const STEPS_BYTES = 8 * PAGE;

/** The spans of the rows in hand, and which of the rows are meant. */
export const SPANS = STEPS + STEPS_BYTES;
export const SPANS_BYTES = 10 * PAGE;
export const CHOSEN = SPANS + SPANS_BYTES;
export const MOST_CHOSEN = 16384;
/** A double, or a key, for each chosen row. */
export const COLUMN = CHOSEN + 2 * PAGE;
/** A copy of a table of keys, after a number for each chosen row. */
export const KEY_TABLE = COLUMN + 2 * PAGE;
export const KEY_TABLE_BYTES = 4 * PAGE;
/** What a writer is to write of each row, and the fixed text between. */
export const TEMPLATE = COLUMN + 7 * PAGE;
export const TEMPLATE_BYTES = 8 * PAGE;
/** The text of the cells that are values, for a writer; and their spans in it, each where its own is in `SPANS`. */
export const ADDED = TEMPLATE + TEMPLATE_BYTES + PAGE;
export const ADDED_BYTES = 8 * PAGE;
export const ADDED_SPANS = ADDED + ADDED_BYTES + PAGE;
export const OUTPUT = ADDED_SPANS + SPANS_BYTES;
export const OUTPUT_BYTES = 40 * PAGE;
/** Two places for a cell on its way from one format's escapes to another's. */
export const UNESCAPED = OUTPUT + OUTPUT_BYTES + PAGE;
export const COMPACTED = UNESCAPED + INPUT_BYTES + PAGE;

/** Past these, give or take the 64 bytes in hand, a function that indexes returns -1. */
export const MOST_ROWS = 160 * 1024;
export const MOST_CELLS = 640 * 1024;

// A bay is an input, and room for its indexes. The first takes copies of other buffers, and reads lease the rest.
export const BAYS = COMPACTED + INPUT_BYTES + PAGE;
export const TABLE = INPUT_BYTES + PAGE;
export const CELLS = TABLE + MOST_ROWS * 16 + PAGE;
export const BAY_BYTES = CELLS + MOST_CELLS * 4 + PAGE;
export const LEASED_BAYS = 4;
