import { CR, LF } from '../../bytes/ascii.js';
import type { RecordIndex } from '../../bytes/record-table.js';
import { asciiView, widenTable } from '../encoding/ascii-view.js';
import type { Codec } from '../encoding/codec.js';
import type { BoundaryScanner, Framing } from './framing.js';
import { LineFraming } from './line-framing.js';

/** Ordinary line ends in UTF-16 and UTF-32, found in a view of one byte for each code unit. */
export class WideLineFraming implements Framing {
  readonly terminatorLength: number;
  private readonly narrow: LineFraming;
  private readonly terminator: Buffer;

  constructor(
    newline: '\n' | '\r',
    private readonly codec: Codec,
  ) {
    this.narrow = new LineFraming({ terminator: newline === '\n' ? LF : CR, dropsCr: newline === '\n' });
    this.terminator = codec.encode(newline);
    this.terminatorLength = this.narrow.terminatorLength * codec.width;
  }

  index(bytes: Buffer): RecordIndex {
    const { table, lineCount } = this.narrow.index(asciiView(bytes, this.codec, true));
    return { table: widenTable(table, this.codec, bytes.length), lineCount };
  }

  countBreaks(bytes: Buffer): { breaks: number; isOpen: boolean } {
    return this.narrow.countBreaks(asciiView(bytes, this.codec, true));
  }

  createScanner(): BoundaryScanner {
    const { terminator } = this;
    const { width } = this.codec;
    const scanner = {
      settled: 0,
      scan(bytes: Buffer, firstOnly = false): number {
        const from = scanner.settled;
        const fresh = bytes.subarray(from);
        scanner.settled += fresh.length - (fresh.length % width);
        let index = firstOnly ? fresh.indexOf(terminator) : fresh.lastIndexOf(terminator);
        // The same bytes can also straddle two code units.
        while (index > 0 && index % width !== 0)
          index = firstOnly ? fresh.indexOf(terminator, index + 1) : fresh.lastIndexOf(terminator, index - 1);
        return index < 0 ? -1 : from + index + width;
      },
      drop(count: number): void {
        scanner.settled -= count;
      },
    };
    return scanner;
  }

  proveStart(window: Buffer): number {
    return this.createScanner().scan(window);
  }
}
