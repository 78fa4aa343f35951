import { RECORDS } from '../../chain/description.js';
import type { Receiver } from '../../chain/receiver.js';
import { type Scope, Stop } from '../../chain/scope.js';
import type { RangeBody } from '../../cutting/task.js';
import { connectWithReducer, type Reducer } from '../../sinks/reducers/index.js';
import type { Range } from '../../text/blocks/block.js';
import type { Stage } from '../../transforms/index.js';
import type { PortableHead } from './lane.js';
import { readInto } from './read-into.js';

export interface Head extends Pick<PortableHead, 'readSize' | 'allowsLeases'> {
  /** Called for each range. */
  createStages(): Stage[];
}

/**
 * Runs the head of a pipeline over one range: the same code on the calling thread, in a worker and on another machine.
 * Resolves to the line count, or to `undefined` where the last output ends the run.
 */
export async function runHead(
  head: Head,
  range: Range,
  body: RangeBody,
  reducer: Reducer | undefined,
  output: Receiver,
  scope: Scope,
): Promise<number | undefined> {
  let chain = output;
  try {
    chain = connectWithReducer(head.createStages(), reducer, RECORDS, output, scope, true);
    return await readInto(chain, range, body, head, scope);
  } catch (thrown) {
    const reason = scope.isHalted ? scope.reason : thrown;
    if (reason instanceof Stop) return undefined;
    if (scope.isHalted) throw reason;
    // A failure to read goes down the chain like a bad record, behind the output of the records before it.
    await Promise.resolve()
      .then(() => chain.fault({ thrown, isFatal: true }, range))
      .catch((end) => (end instanceof Stop ? undefined : Promise.reject(end)));
    return undefined;
  }
}
