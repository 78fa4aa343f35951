import { isRegExp } from 'node:util/types';
import { MOST_STRING_BYTES } from '../bytes/string-limit.js';
import type { StageDefinition } from '../chain/definition.js';
import { Detacher } from '../chain/detacher.js';
import { Operator } from '../chain/operator.js';
import { after, repeat } from '../chain/pending.js';
import type { Pending, Receiver } from '../chain/receiver.js';
import type { Scope } from '../chain/scope.js';
import { expectFlags, invalidOption } from '../errors/expect.js';
import type { Block } from '../text/blocks/block.js';
import { BlockText, holdsValidUtf8 } from '../text/blocks/block-text.js';
import { findsAny } from '../text/blocks/finds-any.js';
import { Prefilter } from '../text/blocks/prefilter.js';
import type { ByteSearch } from '../text/blocks/search.js';
import { textOf } from './text.js';

/** A pattern that can name a character beyond ASCII, itself or by an escape. */
const BEYOND_ASCII = /[^\0-\x7f]|\\(?:[pP]\{|x[89a-fA-F]|u(?!00[0-7]))/;

/** Options of `matches()`. */
export interface MatchOptions {
  /** Keeps the records that do not match. */
  invert?: boolean;
}

export interface MatchesStage {
  kind: 'matches';
  /** Any of them. */
  patterns: readonly RegExp[];
  options: MatchOptions;
}

export const matches: StageDefinition<MatchesStage> = {
  name: 'matches()',
  check({ patterns: [pattern], options }) {
    if (!isRegExp(pattern))
      throw invalidOption('The argument of matches()', pattern, 'a RegExp (for plain text, use contains())');
    expectFlags('matches()', options, ['invert']);
  },
  traits: () => ({ work: 'search', allowsLeases: true }),
  connect: ({ patterns, options }, next, scope) => new MatchesOperator(next, scope, patterns, !!options.invert),
};

/** `matches()`: the records whose text a RegExp finds, or any of several. */
export class MatchesOperator extends Operator {
  private readonly detacher = new Detacher();
  private readonly patterns: RegExp[];
  private prefilter: Prefilter | undefined;
  /** A search for ASCII is right in any encoding that extends it, so bad bytes need not stop it. */
  private readonly toleratesInvalid: boolean;

  constructor(
    next: Receiver,
    scope: Scope,
    patterns: readonly RegExp[],
    protected readonly invert: boolean,
  ) {
    super(next, scope);
    this.patterns = patterns.map(({ source, flags }) => new RegExp(source, flags.replace('g', '')));
    this.toleratesInvalid = scope.settings.replacesInvalid || !patterns.some(({ source }) => BEYOND_ASCII.test(source));
  }

  override records(block: Block): Pending {
    // A record that is too long for a string is a fault, whether or not a search would have spared decoding it.
    if (block.data.length > MOST_STRING_BYTES) return this.testRecords(block);
    this.prefilter ??= Prefilter.of(this.patterns);
    const { prefilter } = this;
    return prefilter.withSearch(block, (search) => {
      // An invalid record is a fault, whether or not it holds a literal.
      if (!search || !(this.toleratesInvalid || holdsValidUtf8(block))) return this.testRecords(block);
      if (prefilter.isExact(search)) return this.passFound(search, block);
      if (this.invert) return this.testRecords(block, undefined, search.markHits(block));
      return this.testRecords(search.pick(block, false));
    });
  }

  protected passFound(search: ByteSearch, block: Block): Pending {
    const found = search.pick(block, this.invert);
    return found.count > 0 ? this.next.records(found) : undefined;
  }

  /** `hits` marks the records that are known to match. Where `candidates` are marked, no others can. */
  protected testRecords(block: Block, hits?: Uint8Array, candidates?: Uint8Array): Pending {
    const texts = new BlockText(block, this.toleratesInvalid);
    let rows: number[] = [];
    const passOn = (): Pending => {
      const picked = rows;
      rows = [];
      return picked.length > 0 ? this.next.records(block.pick(picked)) : undefined;
    };
    const tested = repeat(block.count, (row) => {
      try {
        const isFound =
          hits?.[row] === 1 ||
          (candidates?.[row] !== 0 && this.findsText(candidates ? texts.alone(row) : texts.at(row)));
        if (isFound !== this.invert) rows.push(row);
        return undefined;
      } catch (thrown) {
        return after(passOn(), () => this.refuse(thrown, block, row));
      }
    });
    return after(tested, passOn);
  }

  override value(value: unknown, block: Block | undefined, row: number): Pending {
    try {
      if (this.finds(value, block) === this.invert) return this.detacher.drop();
    } catch (thrown) {
      return this.refuse(thrown, block, row);
    }
    return this.next.value(this.detacher.keep(value, block), block, row);
  }

  protected finds(value: unknown, block: Block | undefined): boolean {
    return this.findsText(textOf(value, block, this.toleratesInvalid, 'A search'));
  }

  protected findsText(text: string): boolean {
    return findsAny(this.patterns, text);
  }
}
