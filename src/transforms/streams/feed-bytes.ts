import { Operator } from '../../chain/operator.js';
import { after } from '../../chain/pending.js';
import type { Mark, Pending } from '../../chain/receiver.js';
import { type Fault, Refusal } from '../../errors/fault.js';
import { quoted } from '../../errors/printable.js';
import type { Block, Range } from '../../text/blocks/block.js';
import { LineWriter } from '../../text/blocks/line-writer.js';

const CHUNK_BYTES = 64 * 1024;

/** Stands before a byte-mode Transform, and gives it records with `\n` after each. */
export class FeedBytesOperator extends Operator {
  private readonly lines = new LineWriter();

  readonly bytes = (chunk: Buffer): Pending => {
    this.lines.addBytes(chunk);
    return this.flush();
  };

  override records(block: Block): Pending {
    this.lines.addRecords(block);
    return this.flush();
  }

  override value(value: unknown, block: Block | undefined, row: number): Pending {
    if (typeof value === 'string') this.lines.addText(value);
    else if (value instanceof Uint8Array) this.lines.addLine(value, block);
    else {
      const reason = `A byte-mode Transform takes Buffers and strings, but got ${quoted(value)}. Give it objectMode: true.`;
      return this.refuse(new Refusal('ERR_INVALID_VALUE', reason), block, row);
    }
    return this.lines.size >= CHUNK_BYTES ? this.flush() : undefined;
  }

  override fault(fault: Fault, range: Range | undefined): Pending {
    return after(this.flush(), () => this.next.fault(fault, range));
  }

  override mark(mark: Mark): Pending {
    return after(this.flush(), () => this.next.mark(mark));
  }

  override end(): Pending {
    return after(this.flush(), () => this.next.end());
  }

  private flush(): Pending {
    return this.lines.size > 0 ? this.next.value(this.lines.take(), undefined, 0) : undefined;
  }
}
