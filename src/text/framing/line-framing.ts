import type { RecordIndex } from '../../bytes/record-table.js';
import type { LineSyntax } from '../../kernel/kernel.js';
import { kernel } from '../../kernel/load-kernel.js';
import type { BoundaryScanner, Framing } from './framing.js';

/** The common case: one byte ends a record wherever it stands. */
export class LineFraming implements Framing {
  readonly terminatorLength: number;

  constructor(readonly lineSyntax: LineSyntax) {
    this.terminatorLength = lineSyntax.dropsCr ? 2 : 1;
  }

  index(bytes: Buffer, isLeased?: boolean): RecordIndex {
    return kernel().indexLines(bytes, this.lineSyntax, isLeased);
  }

  countBreaks(bytes: Buffer): { breaks: number; isOpen: boolean } {
    const { terminator } = this.lineSyntax;
    return { breaks: kernel().countByte(bytes, terminator), isOpen: bytes.length > 0 && bytes.at(-1) !== terminator };
  }

  createScanner(): BoundaryScanner {
    return new LineScanner(this.lineSyntax.terminator);
  }

  proveStart(window: Buffer): number {
    return this.createScanner().scan(window);
  }
}

/** Finds a terminator that is one code unit of `width` bytes. */
export class LineScanner implements BoundaryScanner {
  settled = 0;

  constructor(
    private readonly terminator: number | Buffer,
    private readonly width = 1,
  ) {}

  scan(bytes: Buffer, firstOnly = false): number {
    const { terminator, width, settled: from } = this;
    const fresh = bytes.subarray(from);
    this.settled += fresh.length - (fresh.length % width);
    let index = firstOnly ? fresh.indexOf(terminator) : fresh.lastIndexOf(terminator);
    // The same bytes can also straddle two code units.
    while (index > 0 && index % width !== 0)
      index = firstOnly ? fresh.indexOf(terminator, index + 1) : fresh.lastIndexOf(terminator, index - 1);
    return index < 0 ? -1 : from + index + width;
  }

  drop(count: number): void {
    this.settled -= count;
  }
}
