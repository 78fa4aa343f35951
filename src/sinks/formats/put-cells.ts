import { NUMBER_BYTES, putNumber } from '../../bytes/put-number.js';
import { asciiTable, LONGEST_ESCAPED, putTime, putWide } from '../../bytes/put-text.js';
import { type CellStyle, isFormula, joinCells } from '../../csv/write-cell.js';
import type { LineWriter } from '../../text/blocks/line-writer.js';

const QUOTE = 0x22;
/** The characters that, at an end of a cell, may call for a guard or for quotes. */
const IS_DOUBTFUL_EDGE = asciiTable((character) => /[\s#=+\-@]/.test(character));

/** Puts the characters of common cells straight into a buffer. Its plain twin, `writeCell`, gets all other cells. */
export class CellPutter {
  private readonly isSpecial: Uint8Array;
  private readonly separator: number;
  /** Whether no number or time can hold the separator, or have the text that stands for null. */
  private readonly hasBareNumbers: boolean;

  constructor(
    private readonly style: CellStyle,
    private readonly writeCell: (value: unknown) => string,
  ) {
    const { separator, nullAs = '' } = style;
    this.isSpecial = asciiTable((character) => `"\r\n,;|\t${separator}`.includes(character));
    this.separator = separator.charCodeAt(0);
    this.hasBareNumbers = !/[\w.:+-]/.test(separator) && !/\d/.test(nullAs);
  }

  /** Adds a line without its end. Where it throws, a part of the line has been added. */
  putLine(cells: readonly unknown[], lines: LineWriter): void {
    const start = lines.length;
    for (let index = 0; index < cells.length; index++) {
      const cell = cells[index];
      const isShortText = typeof cell === 'string' && cell.length <= LONGEST_ESCAPED;
      const bytes = lines.reserve(3 * LONGEST_ESCAPED + NUMBER_BYTES);
      if (index > 0) bytes[lines.length++] = this.separator;
      const end = isShortText ? this.putString(bytes, lines.length, cell) : this.putOther(bytes, lines.length, cell);
      if (end < 0) lines.put(this.writeCell(cell));
      else lines.length = end;
    }
    if (lines.length - start >= cells.length && lines.length - start > 2) return;
    // Only so short a line can be misread as a whole.
    const line = lines.reserve(0).toString('utf8', start, lines.length);
    lines.length = start;
    lines.put(joinCells(line.split(this.style.separator), this.style));
  }

  /** Returns where the cell ends, or -1 for one that is left to the twin. */
  private putString(bytes: Buffer, start: number, text: string): number {
    const { isSpecial, style } = this;
    const { length } = text;
    if (style.nullAs !== undefined && text === style.nullAs) return -1;
    if (length === 0) return start;
    let index = 0;
    for (; index < length; index++) {
      const code = text.charCodeAt(index);
      if (code >= 0x80 || isSpecial[code] === 1) break;
      bytes[start + index] = code;
    }
    const end = start + length;
    if (index === length && IS_DOUBTFUL_EDGE[bytes[start]] === 0 && IS_DOUBTFUL_EDGE[bytes[end - 1]] === 0) return end;
    if (text[0] === '#' || text.trim().length < length || (style.escapeFormulas && isFormula(text))) return -1;
    return index === length ? end : this.putUnusual(bytes, start, text, text.charCodeAt(index) < 0x80);
  }

  private putUnusual(bytes: Buffer, start: number, text: string, isQuoted: boolean): number {
    if (isQuoted && this.style.quoting !== 'safe') return -1;
    let end = start;
    if (isQuoted) bytes[end++] = QUOTE;
    for (let index = 0; index < text.length; index++) {
      const code = text.charCodeAt(index);
      if (code >= 0x80) {
        end = putWide(bytes, end, code);
        if (end < 0) return -1;
        continue;
      }
      if (!isQuoted && this.isSpecial[code] === 1) return this.putUnusual(bytes, start, text, true);
      if (code === QUOTE) bytes[end++] = QUOTE;
      bytes[end++] = code;
    }
    if (isQuoted) bytes[end++] = QUOTE;
    return end;
  }

  private putOther(bytes: Buffer, start: number, cell: unknown): number {
    if (cell === null || cell === undefined) return this.style.nullAs ? -1 : start;
    if (!this.hasBareNumbers) return -1;
    if (typeof cell === 'number') return Number.isFinite(cell) ? putNumber(bytes, start, cell) : -1;
    return Object.getPrototypeOf(cell) === Date.prototype ? putTime(bytes, start, (cell as Date).getTime()) : -1;
  }
}
