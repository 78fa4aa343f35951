import { messageOf } from '../errors/printable.js';
import { noteFallBack } from '../host/debug.js';
import { compileShape, describeShape, type ShapeParser } from './compile-shape.js';
import { makeCopyable } from './copyable.js';
import { MISS, type ValueReader } from './value-reader.js';

const MOST_SHAPES = 6;
/** Compiling costs as much as parsing some hundreds of lines, so it waits for misses, and longer each time. */
const FEWEST_MISSES = 64;
const MOST_MISSES = 65_536;
/** In longer lines the strings are most of the work, and `JSON.parse` is faster at those. */
const LONGEST_LINE = 2048;

/**
 * Parsers for the shapes that lines have had lately. Most NDJSON repeats a few, and a parser that knows the keys is
 * several times as fast as `JSON.parse`. Which lines they take changes the speed, and never a result.
 */
export class KnownShapes {
  private readonly parsers: ShapeParser[] = [];
  private misses = 0;
  private patience = FEWEST_MISSES;
  /** Rises with each hit and falls with each miss; below zero, only a sample of lines is tried. */
  private credit = 0;

  /** The value of a line, or `MISS`. */
  parse(reader: ValueReader, start: number, end: number): unknown {
    const { parsers } = this;
    if (end - start > LONGEST_LINE || (this.credit < 0 && this.misses % 16 !== 0)) return MISS;
    reader.moveTo(start, end);
    for (let index = 0; index < parsers.length; index++) {
      const value = parsers[index](reader, start, end);
      if (value === MISS) continue;
      // The most used drift to the front.
      if (index > 0) [parsers[index - 1], parsers[index]] = [parsers[index], parsers[index - 1]];
      if (this.credit < FEWEST_MISSES) this.credit += 2;
      return makeCopyable(value as object);
    }
    if (this.credit > -FEWEST_MISSES) this.credit--;
    return MISS;
  }

  /** To be called with each line that was missed and then proved to be JSON. */
  noteMiss(line: string): void {
    if (++this.misses < this.patience) return;
    this.misses = 0;
    this.patience = Math.min(MOST_MISSES, this.patience * 2);
    const shape = line.length > LONGEST_LINE ? undefined : describeShape(line);
    if (!shape) return;
    try {
      this.parsers.unshift(compileShape(shape));
      this.parsers.splice(MOST_SHAPES);
      this.credit = FEWEST_MISSES;
    } catch (thrown) {
      // Node was started with --disallow-code-generation-from-strings.
      noteFallBack(`generated code was refused, so JSON.parse reads every line: ${messageOf(thrown)}`);
      this.patience = Number.POSITIVE_INFINITY;
    }
  }
}
