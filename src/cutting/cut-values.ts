import { asBuffer } from '../bytes/buffers.js';
import { detectLayout, type Reading } from '../detection/detect-layout.js';
import { Refusal } from '../errors/fault.js';
import { withFile } from '../errors/with-file.js';
import { readValues, type ValueSource } from '../sources/streams/value-source.js';
import { multilineOption } from '../text/layout/layout.js';
import { Cutter } from './cutter.js';
import type { Cutting } from './cutting.js';
import type { Task } from './task.js';

/**
 * Makes ranges of the values of a pipeline that is the input of this one. Each value is one record whatever it holds,
 * so no layout is detected.
 */
export async function* cutValues(source: ValueSource, cutting: Cutting): AsyncGenerator<Task> {
  const { counts, opening } = cutting;
  const detection = await detectLayout(Buffer.alloc(0), true, { ...opening.reading, delimiter: '\n' });
  const { format } = detection;
  const delimiter = asBuffer(format.layout.delimiter);
  counts.encoding ??= format.layout.encoding;
  const chunkSize = cutting.chooseChunkSize(undefined);
  const input = { name: undefined, format, counted: undefined };
  const cutter = new Cutter(input, detection.start, { span: cutting.span, nextIndex: counts.nextIndex, chunkSize });
  const batches = readValues(source, format.codec, opening.signal, opening.writes);
  cutting.open.add({ close: async () => void (await batches.return(undefined)) });
  try {
    for await (const records of batches) {
      const lines: Uint8Array[] = [];
      for (const record of records) {
        if (!record.includes(delimiter)) lines.push(record, delimiter);
        else {
          yield* cutter.pushWhole(Buffer.concat(lines.splice(0)), false);
          yield* cutter.pushWhole(Buffer.concat([record, delimiter]), true);
        }
      }
      yield* cutter.pushWhole(Buffer.concat(lines), false);
      yield* cutter.flush();
      if (cutter.isDone) return;
    }
  } catch (thrown) {
    throw thrown instanceof Refusal ? withFile(thrown, undefined, cutter.position) : thrown;
  }
}

/** Whether the options say where records end. The values of an input pipeline are then read as lines of text. */
export function framesOwnRecords(reading: Reading): boolean {
  return (reading.csv ?? reading.json ?? multilineOption(reading) ?? reading.delimiter) !== undefined;
}
