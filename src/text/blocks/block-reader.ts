import { isAscii } from 'node:buffer';
import { END, LINE, NEXT, START, STRIDE } from '../../bytes/record-table.js';
import type { RecordFault } from '../../errors/fault.js';
import { explainInvalidText } from '../encoding/invalid-text.js';
import { utf8 } from '../encoding/unicode-codecs.js';
import type { Piece } from '../framing/splitter.js';
import { longestRecord, tooLongFault } from '../layout/too-long.js';
import { Block, type Range } from './block.js';
import { joinLines, transcodeBlock } from './rewrite-block.js';

/** Turns the pieces of one range into blocks that are ready for stages, and into faults between them. */
export class BlockReader {
  /** The end of what has been read, and its lines. */
  offset: number;
  lineCount = 0;

  constructor(
    private readonly range: Range,
    private readonly isLeased: boolean,
  ) {
    this.offset = range.start;
  }

  /** A leased block is released when the next item is asked for. */
  *read(piece: Piece): Generator<Block | RecordFault> {
    if (piece.kind === 'oversize') {
      yield tooLongFault(this.range.format, piece.bytes, piece.offset, this.lineCount);
    } else if (piece.kind === 'discarded') {
      this.offset = piece.offset;
      this.lineCount += piece.lineCount;
    } else if (piece.isSingle) yield* this.readSingle(piece.bytes, piece.offset);
    else {
      const block = new Block(this.range, piece.bytes, piece.offset, this.lineCount, this.isLeased && !piece.isCopy);
      try {
        const mayHoldTooLong = block.data.length > longestRecord(this.range.format);
        yield* mayHoldTooLong ? this.withinLimit(block) : this.asUtf8(block);
        this.offset = piece.offset + piece.bytes.length;
        this.lineCount += block.lineCount;
      } finally {
        block.release();
      }
    }
  }

  private *readSingle(bytes: Buffer, offset: number): Generator<Block | RecordFault> {
    const { range, lineCount } = this;
    const end = bytes.length - range.format.layout.delimiter.length;
    const table = Int32Array.of(0, end, bytes.length, 0);
    if (end > longestRecord(range.format)) yield tooLongFault(range.format, bytes, offset, lineCount);
    else yield* this.asUtf8(Block.restore(range, bytes, offset, lineCount, table, table));
    this.offset = offset + bytes.length;
    this.lineCount++;
  }

  private *withinLimit(block: Block): Generator<Block | RecordFault> {
    const { format } = this.range;
    const limit = longestRecord(format);
    const findTooLong = (row: number): RecordFault | undefined => {
      if (block.table[row * STRIDE + END] - block.table[row * STRIDE + START] <= limit) return undefined;
      return tooLongFault(format, block.peek(row), block.offsetOf(row), block.linesBefore(row));
    };
    for (const part of splitAtFaults(block, findTooLong)) {
      if (part instanceof Block) yield* this.asUtf8(part);
      else yield part;
    }
  }

  private *asUtf8(block: Block): Generator<Block | RecordFault> {
    const { codec, layout } = this.range.format;
    if (codec === utf8 || !layout.transcodes || (codec.extendsAscii && isAscii(block.data))) {
      return yield joinLines(block);
    }
    const transcoded = transcodeBlock(joinLines(block), layout.replacesInvalid);
    if (transcoded) return yield transcoded;
    const findInvalid = (row: number): RecordFault | undefined => {
      if (codec.toUtf8(block.peek(row))) return undefined;
      return {
        code: 'ERR_INVALID_TEXT',
        reason: explainInvalidText(block.peek(row), codec),
        place: block.placeOf(row),
      };
    };
    for (const part of splitAtFaults(block, findInvalid)) {
      yield part instanceof Block ? (transcodeBlock(joinLines(part), true) as Block) : part;
    }
  }
}

/** The runs of good records, each a whole block, with the faults between them. */
function* splitAtFaults(block: Block, find: (row: number) => RecordFault | undefined): Generator<Block | RecordFault> {
  const { table, count } = block.retain();
  let first = 0;
  for (let row = 0; row <= count; row++) {
    const fault = row < count ? find(row) : undefined;
    if (row < count && !fault) continue;
    if (row > first) {
      const start = table[first * STRIDE + START];
      const data = block.data.subarray(start, table[(row - 1) * STRIDE + NEXT]);
      yield new Block(
        block.range,
        data,
        block.offset + start,
        block.linesIntoRange + table[first * STRIDE + LINE],
        false,
      );
    }
    if (fault) yield fault;
    first = row + 1;
  }
}
