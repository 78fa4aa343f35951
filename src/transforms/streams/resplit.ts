import { LF } from '../../bytes/ascii.js';
import { END, START, STRIDE } from '../../bytes/record-table.js';
import { Operator } from '../../chain/operator.js';
import { after, repeat } from '../../chain/pending.js';
import type { Pending } from '../../chain/receiver.js';
import { LineFraming } from '../../text/framing/line-framing.js';
import { type Piece, Splitter } from '../../text/framing/splitter.js';

const LINES = new LineFraming({ terminator: LF, dropsCr: true });

/** Splits the output of a byte-mode Transform into records again, for a stage that wants records. */
export class ResplitOperator extends Operator {
  private readonly splitter = new Splitter(LINES, 0, this.scope.settings.maxRecordBytes);

  readonly bytes = (chunk: Buffer): Pending => this.passOn([...this.splitter.push(chunk)]);

  override end(): Pending {
    return after(this.passOn([...this.splitter.end()]), () => this.next.end());
  }

  private passOn(pieces: Piece[]): Pending {
    return repeat(pieces.length, (index) => {
      const piece = pieces[index];
      if (piece.kind !== 'records') return piece.kind === 'oversize' ? this.refuseTooLong() : undefined;
      const { table, lineCount } = LINES.index(piece.bytes);
      return repeat(lineCount, (row) => {
        const line = piece.bytes.subarray(table[row * STRIDE + START], table[row * STRIDE + END]);
        return line.length > this.scope.settings.maxRecordBytes
          ? this.refuseTooLong()
          : this.next.value(line, undefined, 0);
      });
    });
  }

  private refuseTooLong(): Pending {
    const reason = `A Transform wrote a line of over ${this.scope.settings.maxRecordBytes} bytes. Raise maxRecordBytes.`;
    return this.next.fault({ code: 'ERR_RECORD_TOO_LONG', reason }, undefined);
  }
}
