import { CR, LF } from '../ascii.js';
import { asciiView, firstCertainCharacter, widenTable } from '../encoding/ascii-view.js';
import type { Codec } from '../encoding/codec.js';
import { CELL_START, CSV_STATES, type CsvSyntax, nextCsvState } from '../kernel/csv-syntax.js';
import { kernel } from '../kernel/load-kernel.js';
import type { RecordIndex } from '../record-table.js';
import type { BoundaryScanner, Framing } from './framing.js';

const PROOF_STEP = 512;

/** Rows end at LF, CRLF or CR, except inside quotes. */
export class CsvFraming implements Framing {
  readonly terminatorLength: number;

  constructor(
    readonly syntax: CsvSyntax,
    private readonly codec: Codec,
  ) {
    this.terminatorLength = 2 * codec.width;
  }

  index(bytes: Buffer): RecordIndex {
    const { table, lineCount } = kernel().indexCsv(asciiView(bytes, this.codec, true), this.syntax);
    return { table: widenTable(table, this.codec, bytes.length), lineCount };
  }

  countBreaks(bytes: Buffer): { breaks: number; isOpen: boolean } {
    const view = asciiView(bytes, this.codec, true);
    let breaks = kernel().countByte(view, LF);
    for (let cr = view.indexOf(CR); cr >= 0; cr = view.indexOf(CR, cr + 1)) if (view[cr + 1] !== LF) breaks++;
    return { breaks, isOpen: view.length > 0 && view.at(-1) !== LF && view.at(-1) !== CR };
  }

  createScanner(): BoundaryScanner {
    const { codec, syntax } = this;
    let state = CELL_START;
    const scanner = {
      settled: 0,
      scan(bytes: Buffer, firstOnly = false): number {
        const from = scanner.settled;
        const view = withoutLastCr(asciiView(bytes.subarray(from), codec));
        const scan = kernel().scanCsv(view, syntax, state);
        const boundary = firstOnly && scan.boundary >= 0 ? firstBoundary(view, syntax, state) : scan.boundary;
        state = scan.state;
        scanner.settled += view.length * codec.width;
        return boundary < 0 ? -1 : from + boundary * codec.width;
      },
      drop(count: number): void {
        scanner.settled -= count;
      },
    };
    return scanner;
  }

  /** Reads the window under every state that it could begin in. Once they all agree, a row end is certain. */
  proveStart(window: Buffer): number {
    const from = firstCertainCharacter(window, this.codec);
    const view = withoutLastCr(asciiView(window.subarray(from), this.codec));
    let states = this.syntax.quote < 0 ? [CELL_START] : CSV_STATES;
    let index = 0;
    for (let step = PROOF_STEP; states.length > 1 && index < view.length; index += step, step *= 2) {
      const piece = view.subarray(index, index + step);
      states = [...new Set(states.map((state) => kernel().scanCsv(piece, this.syntax, state).state))];
    }
    const { boundary } = kernel().scanCsv(view.subarray(index), this.syntax, states[0]);
    return boundary < 0 ? -1 : from + (index + boundary) * this.codec.width;
  }
}

/** Only the next byte tells whether a last CR is a whole line end. */
function withoutLastCr(view: Buffer): Buffer {
  return view.at(-1) === CR ? view.subarray(0, -1) : view;
}

function firstBoundary(view: Buffer, syntax: CsvSyntax, initial: number): number {
  let state = initial;
  for (let index = 0; ; index++) {
    const byte = view[index];
    state = nextCsvState(state, byte, syntax);
    if (state === CELL_START && (byte === LF || (byte === CR && view[index + 1] !== LF))) return index + 1;
  }
}
