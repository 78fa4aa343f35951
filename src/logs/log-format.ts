/** A way to make a row of one line. */
export interface LogFormat {
  /** What a line that it does not take is not. */
  description: string;
  /** Absent where each line names its own. */
  columns?: readonly string[];
  /** The values of the columns, or without columns, the row; `undefined` where the line does not match. */
  read(line: string): unknown[] | Record<string, unknown> | undefined;
}

export function unlessDash(text: string | undefined): string | null {
  return text === undefined || text === '-' ? null : text;
}
