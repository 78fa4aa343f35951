import { toFault } from '../../chain/operator.js';
import { passValues } from '../../chain/pass-rows.js';
import type { Mark, Pending, Receiver } from '../../chain/receiver.js';
import { type Scope, Stop } from '../../chain/scope.js';
import { Sequence } from '../../chain/sequence.js';
import type { Fault } from '../../errors/fault.js';
import { Chunk } from '../../fields/chunk.js';
import { packRows } from '../../rows/packed-rows.js';
import type { RowNeeds, Rows } from '../../rows/rows.js';
import type { Block } from '../../text/blocks/block.js';
import type { OutputTerms, Packets } from './lane.js';
import { items } from './packet-kinds.js';

const SENT_BYTES = 256 * 1024;
/** This stays below the size at which V8 and malloc give a string or a buffer pages of its own. */
const RUN_BYTES = 96 * 1024;
/** A guess at what a fault takes beside its record. */
const FAULT_BYTES = 384;
const MOST_VALUES = 4096;
/** How long output waits for more, where the stages before it are slow. */
const MAX_WAIT_MS = 20;

/** The end of a chain whose receiver is on another thread, or may be: serializes its calls into packets. */
export class Packer implements Receiver {
  readonly bytes?: (chunk: Buffer) => Pending;
  readonly keepsSpelling: Receiver['keepsSpelling'];
  readonly uses: Receiver['uses'];
  private readonly sequence: Sequence;
  private packets: Packets = [];
  private size = 0;
  private values: unknown[] = [];
  private valueRows: number[] = [];
  private block: Block | undefined = undefined;
  /** Nothing tells a value's size before it is serialized, so runs start short and grow while they stay small. */
  private runLength = 1;
  /** A mark is packed only when output follows it or the packets leave, since a later mark replaces it. */
  private lastMark: Omit<Mark, 'range'> | undefined = undefined;
  /** Bad records that come before `values`, and have yet to be packed. */
  private faults: Fault[] = [];
  private faultBytes = 0;
  private endsRun = false;
  private timer: NodeJS.Timeout | undefined = undefined;

  constructor(
    private readonly send: (packets: Packets) => Pending,
    private readonly scope: Scope,
    private readonly needsPlaces: boolean,
    private readonly terms: OutputTerms,
  ) {
    this.keepsSpelling = terms.keepsSpelling;
    this.uses = terms.uses;
    this.sequence = new Sequence(scope);
    scope.onDispose(() => clearTimeout(this.timer));
    if (terms.takesBytes) this.bytes = (chunk) => this.add(items.bytes(chunk));
  }

  records(block: Block): Pending {
    return this.add(items.records(block));
  }

  rowNeeds(): RowNeeds | undefined {
    return this.terms.rowNeeds;
  }

  rows(rows: Rows): Pending {
    const pack = packRows(rows, this.terms.rowNeeds as RowNeeds);
    let packet: Buffer | undefined;
    try {
      packet = pack && items.rows(pack, this.terms);
    } catch {
      // One by one, so that a value which cannot be sent is the fault of its own record.
    }
    return packet ? this.add(packet) : passValues(rows, this);
  }

  value(value: unknown, origin: Block | undefined, row: number): Pending {
    if (value instanceof Chunk && value.ownsMemory && value.key === null) {
      this.packValues();
      this.append(items.linesHeading());
      return this.add(value.bytes);
    }
    // Even a sink that needs no places must be told which record gave a value that cannot be sent.
    if (origin !== this.block) {
      this.packValues();
      this.block = origin?.retain();
    }
    this.valueRows.push(row);
    if (this.values.push(value) >= this.runLength) this.packValues();
    return this.sendIfDue();
  }

  fault(fault: Fault): Pending {
    if (this.values.length > 0) this.packValues();
    this.holdFault(fault);
    if (this.faultBytes >= RUN_BYTES) this.packFaults();
    return this.sendIfDue();
  }

  mark({ offset, linesIntoRange, stops }: Mark): Pending {
    this.packValues();
    this.lastMark = { offset, linesIntoRange, stops };
    return stops ? this.flush() : this.sendIfDue();
  }

  end(): Pending {
    return this.flush();
  }

  private add(packet: Buffer): Pending {
    this.packValues();
    this.append(packet);
    return this.sendIfDue();
  }

  private packValues(): void {
    const { values, valueRows: rows, block } = this;
    this.packFaults();
    if (values.length === 0) return;
    this.values = [];
    this.valueRows = [];
    const origin = this.needsPlaces ? block : undefined;
    try {
      const { length } = this.append(items.values(values, origin, rows, this.terms));
      this.runLength = Math.min(
        MOST_VALUES,
        Math.max(this.runLength, values.length * 4),
        Math.ceil((values.length * RUN_BYTES) / length),
      );
    } catch {
      for (const [index, value] of values.entries()) {
        try {
          this.append(items.values([value], origin, [rows[index]], this.terms));
        } catch (thrown) {
          // A value without a record, such as the result of a whole range, cannot be skipped.
          this.holdFault({ ...toFault(thrown, block, rows[index]), isFatal: !block });
          this.packFaults();
        }
      }
    }
  }

  private holdFault(fault: Fault): void {
    const last = this.faults.at(-1);
    if ('skipped' in fault && last && 'skipped' in last) {
      this.faults[this.faults.length - 1] = { skipped: last.skipped + fault.skipped };
      return;
    }
    this.faults.push(fault);
    this.faultBytes += FAULT_BYTES + (('place' in fault && fault.place?.record.length) || 0);
    this.endsRun ||= !('skipped' in fault) && this.scope.endsAt(fault);
  }

  private packFaults(): void {
    if (this.faults.length > 0) this.append(items.faults(this.faults.splice(0)));
    this.faultBytes = 0;
  }

  private append(part: Buffer): Buffer {
    this.packMark();
    this.packets.push(part);
    this.size += part.length;
    return part;
  }

  private packMark(): void {
    if (this.lastMark) this.packets.push(items.mark(this.lastMark));
    this.lastMark = undefined;
  }

  private sendIfDue(): Pending {
    if (this.endsRun || this.size >= SENT_BYTES) return this.flush();
    this.timer ??= setTimeout(this.onTimeout, MAX_WAIT_MS);
    return undefined;
  }

  private flush(): Pending {
    const sent = this.sequence.run(this.prepareSend());
    return this.endsRun ? Promise.resolve(sent).then(() => Promise.reject(new Stop())) : sent;
  }

  private prepareSend(): () => Pending {
    clearTimeout(this.timer);
    this.timer = undefined;
    this.packValues();
    const warnings = this.scope.warnings.take();
    if (warnings.length > 0) this.packets.unshift(items.warnings(warnings));
    this.packMark();
    const { packets } = this;
    this.packets = [];
    this.size = 0;
    return () => (packets.length > 0 ? this.send(packets) : undefined);
  }

  private readonly onTimeout = (): void => {
    if (this.scope.isHalted) return;
    if (this.sequence.last) this.timer?.refresh();
    else this.sequence.runDetached(this.prepareSend());
  };
}
