import { asBuffer } from '../bytes/buffers.js';
import type { StageDefinition } from '../chain/definition.js';
import { Operator } from '../chain/operator.js';
import { type Cursor, repeatInStretches } from '../chain/pending.js';
import type { Pending } from '../chain/receiver.js';
import { Refusal } from '../errors/fault.js';
import { quoted } from '../errors/printable.js';
import type { Block } from '../text/blocks/block.js';
import { BlockText, decodeRecord } from '../text/blocks/block-text.js';

export interface TextStage {
  kind: 'text';
}

export const text: StageDefinition<TextStage> = {
  name: 'text()',
  traits: () => ({ gives: 'text', expands: true, allowsLeases: true }),
  connect: (_, next, scope) => new TextOperator(next, scope),
};

/** `text()`: records as strings. */
class TextOperator extends Operator {
  override records(block: Block): Pending {
    const texts = new BlockText(block);
    return repeatInStretches(block.count, (cursor, stop) => this.passTexts(block, texts, cursor, stop));
  }

  private passTexts(block: Block, texts: BlockText, cursor: Cursor, stop: number): Pending {
    const { next } = this;
    let row = cursor.index;
    let pending: Pending;
    for (; row < stop && pending === undefined; row++) {
      let text: string;
      try {
        text = texts.at(row);
      } catch (thrown) {
        pending = this.refuse(thrown, block, row);
        continue;
      }
      pending = next.value(text, block, row);
    }
    cursor.index = row;
    return pending;
  }

  override value(value: unknown, block: Block | undefined, row: number): Pending {
    let text: string;
    try {
      text = textOf(value, block, this.scope.settings.replacesInvalid, 'text()');
    } catch (thrown) {
      return this.refuse(thrown, block, row);
    }
    return this.next.value(text, block, row);
  }
}

/** The text of a value that an earlier stage made. Throws a `Refusal` where it has none. */
export function textOf(value: unknown, block: Block | undefined, replaces: boolean, stage: string): string {
  if (typeof value === 'string') return value;
  if (value instanceof Uint8Array) return decodeRecord(asBuffer(value), block, replaces);
  throw new Refusal(
    'ERR_INVALID_VALUE',
    `${stage} needs a Buffer or a string, but got ${quoted(value)}. Move it before the parsing.`,
  );
}
