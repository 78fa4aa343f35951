import { Transform, type TransformCallback } from 'node:stream';
import { BufferView } from '../../bytes/buffers.js';
import { END, START, STRIDE } from '../../bytes/record-table.js';
import { DETECTED_BYTES, decodesAsStream, detectLayout, type Reading } from '../../detection/detect-layout.js';
import { READING_OPTIONS, type ReadingOptions, resolveReading } from '../../detection/reading-options.js';
import { expectInteger, expectOptions } from '../../errors/expect.js';
import { type RecordFault, Refusal } from '../../errors/fault.js';
import { SeamlineError } from '../../errors/seamline-error.js';
import { Block } from '../../text/blocks/block.js';
import { BlockReader } from '../../text/blocks/block-reader.js';
import { NUL_SAMPLE_BYTES } from '../../text/encoding/detect-encoding.js';
import { type Piece, Splitter } from '../../text/framing/splitter.js';

/** Options of `splitLines()`. */
export interface SplitLinesOptions extends ReadingOptions {
  /** Where in the file the stream starts. Past 0, no byte-order mark is dropped and errors have no line. */
  offset?: number;
}

/** The bare Transform: bytes in, one Buffer slice for each record out. */
export function splitLines(options: SplitLinesOptions = {}): Transform {
  expectOptions('splitLines()', options, [...READING_OPTIONS, 'offset']);
  expectInteger('offset', options.offset, 0);
  const reading = resolveReading(options);
  if (decodesAsStream(reading))
    throw new TypeError(`splitLines() cannot find a delimiter in ${reading.encoding}. Use from().`);
  return new LineSplitter(reading, options.offset ?? 0);
}

class LineSplitter extends Transform {
  private readonly firstBytes: Buffer[] = [];
  private stages: { splitter: Splitter; reader: BlockReader } | undefined;
  /** An error that waits until the records before it have been read, since destroying the stream would lose them. */
  private fail: (() => void) | undefined;

  constructor(
    private readonly reading: Reading,
    private readonly offset: number,
  ) {
    super({ readableObjectMode: true });
  }

  override _transform(chunk: Buffer, _encoding: string, done: TransformCallback): void {
    const { stages } = this;
    if (stages) {
      // A source asks for its next chunk in a tick of its own. Going after that lets it read while these lines are used.
      queueMicrotask(() => this.deliver(stages.splitter.push(chunk), done));
      return;
    }
    this.firstBytes.push(chunk);
    this.start(false).then((pieces) => this.deliver(pieces, done), done);
  }

  override _flush(done: TransformCallback): void {
    const rest = async (): Promise<Piece[]> => [
      ...(this.stages ? [] : await this.start(true)),
      ...(this.stages?.splitter.end() ?? []),
    ];
    rest().then((pieces) => this.deliver(pieces, done), done);
  }

  override read(size?: number): unknown {
    const record = super.read(size);
    this.failIfEmpty();
    return record;
  }

  /** Sets up the splitting once the sample shows how, and returns the sample's pieces. */
  private async start(isWhole: boolean): Promise<Piece[]> {
    const firstBytes = this.firstBytes.length === 1 ? this.firstBytes[0] : Buffer.concat(this.firstBytes.splice(0));
    this.firstBytes[0] = firstBytes;
    const { format, isSettled } = await detectLayout(firstBytes, isWhole, this.reading, this.offset === 0).catch(
      (thrown) => {
        throw thrown instanceof Refusal ? new SeamlineError(thrown.code, thrown.message) : thrown;
      },
    );
    // A CR is taken for the line end only on the word of a whole sample; and a last LF may be half of a UTF-16 one.
    const isEarly = format.layout.newline === '\r' || (this.reading.encoding === 'auto' && mayBeWide(firstBytes));
    const isSure = isWhole || firstBytes.length > DETECTED_BYTES || (isSettled && !isEarly);
    if (!isSure) return [];
    const { bomLength, maxRecordBytes } = format.layout;
    const start = this.offset + bomLength;
    const range = { file: undefined, index: 0, start, end: Number.POSITIVE_INFINITY, format, linesBefore: undefined };
    this.stages = {
      splitter: new Splitter(format.framing, start, maxRecordBytes),
      reader: new BlockReader(range, false),
    };
    return [...this.stages.splitter.push(firstBytes.subarray(bomLength))];
  }

  private deliver(pieces: Iterable<Piece>, done: TransformCallback): void {
    for (const piece of pieces) {
      for (const item of this.stages?.reader.read(piece) ?? []) {
        if (!(item instanceof Block)) {
          this.fail = () => done(this.toError(item));
          this.failIfEmpty();
          return;
        }
        this.pushRecords(item);
      }
    }
    done();
  }

  private pushRecords({ data, table }: Block): void {
    // Read once, as these getters cost more than making a slice does.
    const { buffer, byteOffset } = data;
    for (let entry = 0; entry < table.length; entry += STRIDE) {
      const start = table[entry + START];
      this.push(new BufferView(buffer, byteOffset + start, table[entry + END] - start));
    }
  }

  private failIfEmpty(): void {
    if (!this.fail || this.readableLength > 0) return;
    setImmediate(this.fail);
    this.fail = undefined;
  }

  private toError({ code, reason, place }: RecordFault): SeamlineError {
    const line = place && this.offset === 0 ? place.linesIntoRange + 1 : undefined;
    return new SeamlineError(code, reason, { line, offset: place?.offset, record: place?.record });
  }
}

function mayBeWide(firstBytes: Buffer): boolean {
  return firstBytes.length < NUL_SAMPLE_BYTES && firstBytes.includes(0);
}
