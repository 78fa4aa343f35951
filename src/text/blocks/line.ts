import { isAscii } from 'node:buffer';
import { END, START, STRIDE } from '../../bytes/record-table.js';
import { Needle } from '../../kernel/needle.js';
import type { Block } from './block.js';
import { BlockText, decodeRecord } from './block-text.js';
import { markHits, markLines } from './search.js';

/** One record, as `onLine` sees it. Nothing is copied or decoded until it is asked for. */
export interface Line {
  /** A slice that stays valid. */
  readonly bytes: Buffer;
  readonly text: string;
  /** Of the record's first byte in the input. */
  readonly offset: number;
  /** The length of `bytes`. */
  readonly length: number;
  includes(needle: string | Uint8Array): boolean;
  startsWith(prefix: string | Uint8Array): boolean;
}

interface Search {
  needle: Needle;
  isAscii: boolean;
  block: Block | undefined;
  hits: Uint8Array | undefined;
  /** Holds the hits of one entered block after another, since fresh memory costs more than marking them. */
  room: Uint8Array;
  /** The calls in this block. A needle that is asked for only now and then is not worth a search of all of it. */
  calls: number;
}

const NO_HITS = new Uint8Array(0);
const MOST_SEARCHES = 64;
const CALLS_BEFORE_BLOCK_SEARCH = 4;

/** Answers for the lines of one block after another, and remembers what it has searched for. */
export class LineReader {
  block: Block | undefined = undefined;
  /** The needle of the last call and its hits in this block, which is all that most calls need. */
  lastNeedle = '';
  lastBlock: Block | undefined = undefined;
  lastHits: Uint8Array = NO_HITS;
  /** Whether a line has asked for those hits, so that the next block is worth searching at once. */
  wasAsked = false;
  /** A scanner that only searches needs no table of the records. One that has needed it is likely to again. */
  private needsTables = false;
  private wasWithoutTable = false;
  private texts: BlockText | undefined = undefined;
  private readonly searches = new Map<string, Search>();

  /**
   * Searches at once for the needle that the block before was searched for, so that no line's call has to. Returns the
   * number of records.
   */
  enter(block: Block): number {
    const search = this.wasAsked && block.isUtf8 ? this.searches.get(this.lastNeedle) : undefined;
    this.block = block;
    this.wasAsked = false;
    if (!search) return block.count;
    if (block.linesIntoRange === 0) search.needle.tune(block.data);
    search.block = block;
    const makeRoom = (count: number): Uint8Array => {
      if (search.room.length < count) search.room = new Uint8Array(count * 2);
      return search.room.subarray(0, count).fill(0);
    };
    search.hits = this.lastHits =
      (this.needsTables ? undefined : markLines(block, search.needle, makeRoom)) ??
      markHits(block, search.needle, makeRoom(block.count));
    this.lastBlock = block;
    this.wasWithoutTable = !block.hasTable;
    return search.hits.length;
  }

  leave(): void {
    if (this.wasWithoutTable && this.block?.hasTable) this.needsTables = true;
    this.wasWithoutTable = false;
    this.block = this.lastBlock = this.texts = undefined;
  }

  text(block: Block, row: number): string {
    if (readable(block) !== this.block)
      return decodeRecord(block.peek(row), block, block.range.format.layout.replacesInvalid);
    this.texts ??= new BlockText(block);
    return this.texts.at(row);
  }

  includes(needle: string | Uint8Array, block: Block, row: number): boolean {
    if (typeof needle !== 'string')
      return readable(block)
        .peek(row)
        .includes(needle as Buffer);
    const search = this.prepare(needle, readable(block));
    if (!search) return this.text(block, row).includes(needle);
    if (search.block !== block) Object.assign(search, { block, hits: undefined, calls: 0 });
    if (needle === '' || (!search.hits && ++search.calls < CALLS_BEFORE_BLOCK_SEARCH)) {
      return block.peek(row).includes(search.needle.bytes);
    }
    if (!search.hits) {
      search.needle.tune(block.data);
      search.hits = markHits(block, search.needle, new Uint8Array(block.count));
    }
    if (block === this.block) {
      this.wasAsked = true;
      this.lastNeedle = needle;
      this.lastBlock = block;
      this.lastHits = search.hits;
    }
    return search.hits[row] === 1;
  }

  startsWith(prefix: string | Uint8Array, block: Block, row: number): boolean {
    const { data, table } = readable(block);
    const bytes = typeof prefix === 'string' ? this.prepare(prefix, block)?.needle.bytes : prefix;
    if (!bytes) return this.text(block, row).startsWith(prefix as string);
    const start = table[row * STRIDE + START];
    if (start + bytes.length > table[row * STRIDE + END]) return false;
    for (let index = 0; index < bytes.length; index++) if (data[start + index] !== bytes[index]) return false;
    return true;
  }

  /** The needle as bytes; `undefined` where only the decoded text can be searched. */
  private prepare(text: string, block: Block): Search | undefined {
    let search = this.searches.get(text);
    if (!search) {
      if (this.searches.size === MOST_SEARCHES) this.searches.clear();
      const needle = new Needle(Buffer.from(text));
      search = { needle, isAscii: isAscii(needle.bytes), block: undefined, hits: undefined, room: NO_HITS, calls: 0 };
      this.searches.set(text, search);
    }
    return search.isAscii && block.isUtf8 ? search : undefined;
  }
}

/**
 * Each line is its own object, so that one kept past its call can never show another's record. V8 does without the object
 * as long as the callback does not keep it, and its methods make no call.
 */
export class BlockLine implements Line {
  // Declared only: initializing fields before the constructor sets them doubles the cost of a line.
  declare private readonly reader: LineReader;
  declare private readonly block: Block;
  declare private readonly row: number;

  constructor(reader: LineReader, block: Block, row: number) {
    this.reader = reader;
    this.block = block;
    this.row = row;
  }

  get bytes(): Buffer {
    return readable(this.block).slice(this.row);
  }

  get text(): string {
    return this.reader.text(this.block, this.row);
  }

  get offset(): number {
    return readable(this.block).offsetOf(this.row);
  }

  get length(): number {
    const { table } = readable(this.block);
    return table[this.row * STRIDE + END] - table[this.row * STRIDE + START];
  }

  includes(needle: string | Uint8Array): boolean {
    const { reader, block, row } = this;
    if (needle !== reader.lastNeedle || block !== reader.lastBlock) return reader.includes(needle, block, row);
    reader.wasAsked = true;
    return reader.lastHits[row] === 1;
  }

  startsWith(prefix: string | Uint8Array): boolean {
    return this.reader.startsWith(prefix, this.block, this.row);
  }

  toString(): string {
    return this.text;
  }
}

function readable(block: Block): Block {
  if (!block.isReleased) return block;
  throw new Error('This line was kept past its onLine call. Keep line.text or line.bytes instead.');
}
