import { CR, LF } from '../../bytes/ascii.js';
import type { RecordIndex } from '../../bytes/record-table.js';
import type { CsvSyntax } from '../../kernel/csv-syntax.js';
import { kernel } from '../../kernel/load-kernel.js';
import { asciiView, firstCertainCharacter, widenTable } from '../encoding/ascii-view.js';
import type { Codec } from '../encoding/codec.js';
import { utf8 } from '../encoding/unicode-codecs.js';
import { CsvScanner, withoutLastCr } from './csv-scanner.js';
import { indexRows } from './extended-grammar.js';
import type { BoundaryScanner, Framing } from './framing.js';

/** Rows end at LF, CRLF or CR, except inside quotes. */
export class CsvFraming implements Framing {
  readonly terminatorLength: number;
  readonly separator: number;

  constructor(
    readonly syntax: CsvSyntax,
    private readonly codec: Codec,
    private readonly maxRecordBytes = Number.POSITIVE_INFINITY,
  ) {
    this.separator = syntax.separator;
    this.terminatorLength = 2 * codec.width;
  }

  index(bytes: Buffer): RecordIndex {
    const { table, lineCount } = indexRows(asciiView(bytes, this.codec, true), this.syntax);
    return { table: widenTable(table, this.codec, bytes.length), lineCount };
  }

  countBreaks(bytes: Buffer): { breaks: number; isOpen: boolean } {
    const view = asciiView(bytes, this.codec, true);
    let breaks = kernel().countByte(view, LF);
    for (let cr = view.indexOf(CR); cr >= 0; cr = view.indexOf(CR, cr + 1)) if (view[cr + 1] !== LF) breaks++;
    return { breaks, isOpen: view.length > 0 && view.at(-1) !== LF && view.at(-1) !== CR };
  }

  createScanner(): BoundaryScanner {
    return new CsvScanner(this.syntax, this.codec, this.maxRecordBytes);
  }

  /**
   * The window's second line starts either a row or inside a field. Both readings are followed until they meet at a
   * row, or until the second proves impossible, as it does at any ordinary quoted field.
   */
  proveStart(window: Buffer): number {
    const { codec, syntax } = this;
    const from = firstCertainCharacter(window, codec);
    const view = asciiView(window.subarray(from), codec);
    const lineEnd = withoutLastCr(view).findIndex(
      (byte, index) => byte === LF || (byte === CR && view[index + 1] !== LF),
    );
    if (lineEnd < 0) return -1;
    const createScanner = (): CsvScanner => new CsvScanner(syntax, utf8, Math.floor(this.maxRecordBytes / codec.width));
    const advance = (start: number, scanner = createScanner(), firstOnly = true): number => {
      const boundary = scanner.scan(view.subarray(start), firstOnly);
      return boundary < 0 ? -1 : start + boundary;
    };
    let asRow = lineEnd + 1;
    let inQuotes = syntax.escape < 0 ? asRow : advance(asRow, createScanner().startInField());
    while (asRow !== inQuotes) {
      if (asRow < 0 || inQuotes < 0) return -1;
      if (asRow < inQuotes) asRow = advance(asRow);
      else inQuotes = advance(inQuotes);
    }
    return from + Math.max(asRow, advance(asRow, createScanner(), false)) * codec.width;
  }
}
