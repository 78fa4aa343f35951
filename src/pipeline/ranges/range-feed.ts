import { after, runWaits } from '../../chain/pending.js';
import type { Pending, Receiver } from '../../chain/receiver.js';
import { type Scope, Stop } from '../../chain/scope.js';
import { pace } from '../../host/pace.js';
import type { Locator } from '../../sources/bytes/store.js';
import { readRange } from '../../sources/read-range.js';
import { Block, type Range } from '../../text/blocks/block.js';
import { BlockReader } from '../../text/blocks/block-reader.js';
import type { Position } from '../../text/framing/position.js';
import { type Piece, Splitter } from '../../text/framing/splitter.js';

const SEAM_BYTES = 4096;

export function splitterFor({ format, start }: Range, offset = start): Splitter {
  return new Splitter(format.framing, offset, format.layout.maxRecordBytes);
}

/** Feeds the pieces of one range to a chain of stages, as blocks, faults and marks. */
export class RangeFeed {
  private readonly reader: BlockReader;

  /** `seekable` is where the bytes of the range can be read again. */
  constructor(
    private readonly chain: Receiver,
    private readonly range: Range,
    private readonly scope: Scope,
    private readonly seekable: Locator | undefined,
    isLeased: boolean,
  ) {
    this.reader = new BlockReader(range, isLeased);
  }

  get position(): Position {
    return { offset: this.reader.offset, line: (this.range.linesBefore ?? 0) + this.reader.lineCount };
  }

  /** Runs `read`, and ends the chain. Resolves to the line count, or to `undefined` where the last output ends the run. */
  async run(read: () => Pending): Promise<number | undefined> {
    const { chain, scope } = this;
    try {
      await read();
      await chain.end();
      return this.reader.lineCount;
    } catch (thrown) {
      const reason = scope.isHalted ? scope.reason : thrown;
      if (reason instanceof Stop) return undefined;
      if (scope.isHalted) throw reason;
      // A failure to read goes down the chain like a bad record, behind the output of the records before it.
      await Promise.resolve()
        .then(() => chain.fault({ thrown, isFatal: true }, this.range))
        .catch((end) => (end instanceof Stop ? undefined : Promise.reject(end)));
      return undefined;
    }
  }

  /** Passes some pieces, and then gives the event loop a turn if one is due. */
  consume(pieces: Iterable<Piece>): Pending {
    return after(this.pass(pieces), pace);
  }

  /** Does not pause at its end, for a caller that first gives back the buffer which the pieces lie in. */
  pass(pieces: Iterable<Piece>): Pending {
    return runWaits(this.passEach(pieces));
  }

  passMark(): Pending {
    return this.chain.mark({ range: this.range, offset: this.reader.offset, linesIntoRange: this.reader.lineCount });
  }

  private *passEach(pieces: Iterable<Piece>): Generator<Promise<void>, void> {
    const { chain, range, seekable } = this;
    let isFirst = true;
    for (const piece of pieces) {
      const pause = isFirst ? undefined : pace();
      if (pause) yield pause;
      isFirst = false;
      this.scope.throwIfHalted();
      if (piece.kind === 'records' && piece.isProvisional && seekable && range.format.layout.csv) {
        yield this.judgeAgain(piece, seekable).then((judged) => this.consume(judged));
        continue;
      }
      for (const item of this.reader.read(piece)) {
        const pending = item instanceof Block ? chain.records(item) : chain.fault(item, range);
        if (pending) yield pending;
      }
      // The few bytes at a seam between two reads are not worth a mark, nor the flush that one brings.
      if (piece.kind === 'records' && piece.isCopy && piece.bytes.length < SEAM_BYTES) continue;
      const pending = this.passMark();
      if (pending) yield pending;
    }
  }

  /** A stray quote is a different error once it has outrun the limit, and the range may have ended before that showed. */
  private async judgeAgain(piece: Piece, locator: Locator): Promise<Piece[]> {
    const { range } = this;
    const splitter = splitterFor(range, piece.offset);
    const options = { signal: this.scope.createSignal() };
    for await (const chunk of readRange(locator, piece.offset, range.inputSize ?? range.end, options)) {
      const [first, second] = splitter.push(chunk);
      if (first?.kind === 'oversize' && second) return [first, second];
      if (first) break;
    }
    return [{ ...piece, isProvisional: false } as Piece];
  }
}
