import { LF } from '../../bytes/ascii.js';
import { END, LINE, NEXT, type RecordIndex, START, STRIDE } from '../../bytes/record-table.js';
import { COMMA, isJsonSpace, opensContainer, ValueScanner } from '../../json/value-scanner.js';
import { kernel } from '../../kernel/load-kernel.js';
import { asciiView, widenTable } from '../encoding/ascii-view.js';
import type { Codec } from '../encoding/codec.js';
import type { Framing } from './framing.js';

/** Runs of whole JSON values, with commas or spaces between. Only a `JsonSplitter` can find such runs in an input. */
export class JsonFraming implements Framing {
  readonly terminatorLength = 0;

  constructor(private readonly codec: Codec) {}

  index(bytes: Buffer): RecordIndex {
    const view = asciiView(bytes, this.codec, true);
    const entries = new Entries();
    let line = 0;
    for (let index = 0; index < view.length; ) {
      if (view[index] === COMMA || isJsonSpace(view[index])) {
        if (view[index++] === LF) line++;
        continue;
      }
      const start = index;
      const run = opensContainer(view[start]) ? kernel().indexElements?.(view.subarray(start), -1) : undefined;
      if (run?.length) {
        index += run[run.length - STRIDE + END];
        if (start === 0 && index === view.length) return this.widen(run.slice(), view, bytes);
        for (let entry = 0; entry < run.length; entry += STRIDE)
          entries.add(
            start + run[entry + START],
            start + run[entry + END],
            start + run[entry + NEXT],
            line + run[entry + LINE],
          );
      } else {
        const end = new ValueScanner(view[start]).scan(view, start);
        index = end < 0 ? view.length : end;
        entries.add(start, index, index, line);
      }
      for (let inner = start; inner < index; inner++) if (view[inner] === LF) line++;
    }
    return this.widen(entries.toTable(), view, bytes);
  }

  /** A value shares its last line with whatever follows it, so no line is left open. */
  countBreaks(bytes: Buffer): { breaks: number; isOpen: boolean } {
    return { breaks: kernel().countByte(asciiView(bytes, this.codec, true), LF), isOpen: false };
  }

  createScanner(): never {
    throw new Error('JSON is split by a JsonSplitter, since a value does not show what it lies in.');
  }

  proveStart(): number {
    return -1;
  }

  private widen(table: Int32Array, view: Buffer, bytes: Buffer): RecordIndex {
    return { table: widenTable(table, this.codec, bytes.length), lineCount: kernel().countByte(view, LF) };
  }
}

/** A record table that grows. A plain array would take most of the time of a run of short values. */
class Entries {
  private table = new Int32Array(16 * STRIDE);
  private length = 0;

  add(start: number, end: number, next: number, line: number): void {
    if (this.length === this.table.length) {
      const larger = new Int32Array(this.length * 4);
      larger.set(this.table);
      this.table = larger;
    }
    const { table, length } = this;
    table[length + START] = start;
    table[length + END] = end;
    table[length + NEXT] = next;
    table[length + LINE] = line;
    this.length += STRIDE;
  }

  toTable(): Int32Array {
    return this.table.slice(0, this.length);
  }
}
