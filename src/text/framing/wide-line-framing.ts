import { CR, LF } from '../../bytes/ascii.js';
import type { RecordIndex } from '../../bytes/record-table.js';
import { asciiView, widenTable } from '../encoding/ascii-view.js';
import type { Codec } from '../encoding/codec.js';
import type { BoundaryScanner, Framing } from './framing.js';
import { LineFraming, LineScanner } from './line-framing.js';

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
    return new LineScanner(this.terminator, this.codec.width);
  }

  proveStart(window: Buffer): number {
    return this.createScanner().scan(window);
  }
}
