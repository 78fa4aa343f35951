import { END, NEXT, type RecordIndex, STRIDE } from '../../bytes/record-table.js';
import { firstCertainCharacter } from '../encoding/ascii-view.js';
import type { Codec } from '../encoding/codec.js';
import type { BoundaryScanner, Framing } from './framing.js';

/** Any delimiter in any encoding, matched left to right and only where a character starts. */
export class DelimiterFraming implements Framing {
  readonly terminatorLength: number;

  constructor(
    private readonly delimiter: Buffer,
    private readonly codec: Codec,
  ) {
    this.terminatorLength = delimiter.length;
  }

  index(bytes: Buffer): RecordIndex {
    const table: number[] = [];
    for (let start = 0; start < bytes.length; ) {
      const stop = this.find(bytes, start, true);
      const next = stop < 0 ? bytes.length : stop + this.delimiter.length;
      table.push(start, stop < 0 ? next : stop, next, table.length / STRIDE);
      start = next;
    }
    return { table: new Int32Array(table), lineCount: table.length / STRIDE };
  }

  countBreaks(bytes: Buffer): { breaks: number; isOpen: boolean } {
    const { table, lineCount } = this.index(bytes);
    const last = table.length - STRIDE;
    const isOpen = lineCount > 0 && table[last + END] === table[last + NEXT];
    return { breaks: isOpen ? lineCount - 1 : lineCount, isOpen };
  }

  createScanner(): BoundaryScanner {
    const scanner = {
      settled: 0,
      scan: (bytes: Buffer, firstOnly = false): number => {
        let boundary = -1;
        let stop = this.find(bytes, scanner.settled);
        while (stop >= 0) {
          boundary = stop + this.delimiter.length;
          if (firstOnly) return boundary;
          stop = this.find(bytes, boundary);
        }
        scanner.settled = ~stop;
        return boundary;
      },
      drop(count: number): void {
        scanner.settled -= count;
      },
    };
    return scanner;
  }

  /** A match is certain if no other occurrence overlaps it from the left, as one can with `||`. */
  proveStart(window: Buffer): number {
    const { delimiter } = this;
    let stop = this.find(window, firstCertainCharacter(window, this.codec));
    while (stop >= 0) {
      const reach = stop - delimiter.length + 1;
      if (reach >= 0 && window.indexOf(delimiter, reach) === stop) return stop + delimiter.length;
      stop = this.find(window, stop + delimiter.length);
    }
    return -1;
  }

  /** Finds the next delimiter that starts at a character. If there is none, it gives `~index` of where to resume. */
  private find(bytes: Buffer, from: number, isComplete = false): number {
    const { delimiter } = this;
    const { width, characterLength } = this.codec;
    const lastStart = bytes.length - delimiter.length;
    if (characterLength) {
      let index = from;
      while (index <= lastStart) {
        if (holdsAt(bytes, index, delimiter)) return index;
        const length = characterLength(bytes, index);
        if (index + length <= bytes.length) index += length;
        else if (isComplete) index++;
        else break;
      }
      return ~index;
    }
    for (let index = bytes.indexOf(delimiter, from); index >= 0; index = bytes.indexOf(delimiter, index + 1)) {
      if ((index - from) % width === 0) return index;
    }
    return ~(from + Math.max(0, Math.floor((lastStart - from) / width) + 1) * width);
  }
}

function holdsAt(bytes: Buffer, index: number, expected: Buffer): boolean {
  for (let step = 0; step < expected.length; step++) if (bytes[index + step] !== expected[step]) return false;
  return true;
}
