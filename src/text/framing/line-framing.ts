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

class LineScanner implements BoundaryScanner {
  settled = 0;

  constructor(private readonly terminator: number) {}

  scan(bytes: Buffer, firstOnly = false): number {
    const from = this.settled;
    const fresh = bytes.subarray(from);
    this.settled = bytes.length;
    const index = firstOnly ? fresh.indexOf(this.terminator) : fresh.lastIndexOf(this.terminator);
    return index < 0 ? -1 : from + index + 1;
  }

  drop(count: number): void {
    this.settled -= count;
  }
}
