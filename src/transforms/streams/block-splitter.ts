import { Transform, type TransformCallback } from 'node:stream';
import type { Piece, Splitter } from '../../text/framing/splitter.js';

/** The line-splitting Transform of a range: chunks in, runs of whole records out, as slices of those chunks. */
export class BlockSplitter extends Transform {
  constructor(private readonly splitter: Splitter) {
    super({ readableObjectMode: true, readableHighWaterMark: 1 });
  }

  override _transform(chunk: Buffer, _encoding: string, done: TransformCallback): void {
    this.pushAll(this.splitter.push(chunk), done);
  }

  override _flush(done: TransformCallback): void {
    this.pushAll(this.splitter.end(), done);
  }

  private pushAll(pieces: Iterable<Piece>, done: TransformCallback): void {
    try {
      for (const piece of pieces) this.push(piece);
    } catch (thrown) {
      done(thrown as Error);
      return;
    }
    done();
  }
}
