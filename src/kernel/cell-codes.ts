// The codes of typed cells. The AssemblyScript side imports this too, so it holds only whole numbers.

// How the kernel reads the cells of a column. Under each, an empty cell is null.
export const AS_IT_IS = 0;
export const AS_NUMBER = 1;
export const AS_INTEGER = 2;
export const AS_BOOLEAN = 3;
export const AS_DATE = 4;
export const AS_EPOCH = 5;

// The steps that read a date, which end with 0. From the space on, a step is a byte that must stand there.
/** The month, day, hour, minute and second follow this, and take one or two digits. */
export const YEAR = 1;
export const SECOND = 6;
export const FRACTION = 7;
export const ZONE = 8;
/** Added to the step of a part that must have both of its digits. */
export const PADDED = 16;
export const MAY_END = 9;
export const T_OR_SPACE = 10;
export const MAY_HAVE_FRACTION = 11;

export const DAY_MS = 86400000;
/**
 * A `CONVERTED` span whose end is negative holds its value itself. A Date has its day since 1970 for a start, and the
 * complement of its millisecond in that day for an end. A boolean has 0 or 1, and the complement of this.
 */
export const HOLDS_BOOLEAN = DAY_MS;

/** What a search of cells leaves for each row. */
export const MISS = 0;
export const HIT = 1;
export const UNDECIDED = 2;
