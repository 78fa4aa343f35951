import { isUtf8 } from 'node:buffer';
import { asBuffer } from '../bytes/buffers.js';
import type { StageDefinition } from '../chain/definition.js';
import type { Pending, Receiver } from '../chain/receiver.js';
import type { Scope } from '../chain/scope.js';
import { expectFlags, invalidOption } from '../errors/expect.js';
import type { Block } from '../text/blocks/block.js';
import { findsAny } from '../text/blocks/finds-any.js';
import { FoldedSearch } from '../text/blocks/folded-search.js';
import { ByteSearch } from '../text/blocks/search.js';
import { MatchesOperator, type MatchOptions } from './matches.js';

const TUNING_BYTES = 2048;
const BEYOND_ASCII = /[^\0-\x7f]/;

/** Options of `contains()`. */
export interface ContainsOptions extends MatchOptions {
  ignoreCase?: boolean;
}

export interface ContainsStage {
  kind: 'contains';
  needles: readonly (string | Uint8Array)[];
  options: ContainsOptions;
}

export const contains: StageDefinition<ContainsStage> = {
  name: 'contains()',
  check({ needles, options }) {
    for (const needle of needles) {
      if (typeof needle === 'string' || needle instanceof Uint8Array) continue;
      throw invalidOption(
        'The argument of contains()',
        needle,
        'a string, a Buffer or a list of them (for a RegExp, use matches())',
      );
    }
    expectFlags('contains()', options, ['invert', 'ignoreCase']);
  },
  traits: () => ({ work: 'scan', allowsLeases: true }),
  connect: ({ needles, options }, next, scope) =>
    new ContainsOperator(next, scope, prepareSearch(needles, !!options.ignoreCase), !!options.invert),
};

/** `contains()`: searches bytes where that is exact, and otherwise text, as `matches()` does. */
class ContainsOperator extends MatchesOperator {
  private isTuned = false;

  constructor(
    next: Receiver,
    scope: Scope,
    private readonly search: Search,
    invert: boolean,
  ) {
    super(next, scope, search.patterns, invert);
  }

  override records(block: Block): Pending {
    const { all, buffers, hasStrings, isBeyondAscii, needsText } = this.search;
    if (hasStrings && (needsText || !block.isUtf8 || (isBeyondAscii && !isUtf8(block.data)))) {
      return this.testRecords(block, buffers.markHits(block));
    }
    if (!this.isTuned && block.data.length >= TUNING_BYTES) {
      all.tune(block.data);
      this.isTuned = true;
    }
    return this.passFound(all, block);
  }

  protected override finds(value: unknown, block: Block | undefined): boolean {
    const { buffers, bufferPatterns, hasStrings } = this.search;
    if (typeof value === 'string') return findsAny(bufferPatterns, value) || super.finds(value, block);
    if (!(value instanceof Uint8Array)) return super.finds(value, block);
    return buffers.areIn(asBuffer(value)) || (hasStrings && super.finds(value, block));
  }

  protected override findsText(text: string): boolean {
    const { strings, folded } = this.search;
    if (!strings.areMany || !text.isWellFormed()) return super.findsText(text);
    return strings.areIn(Buffer.from(text)) || (folded?.isIn(text) ?? false);
  }
}

interface Search {
  all: ByteSearch;
  strings: ByteSearch;
  /** Needles given as bytes mean those bytes, whatever the encoding. In a string they mean their UTF-8. */
  buffers: ByteSearch;
  patterns: RegExp[];
  bufferPatterns: RegExp[];
  hasStrings: boolean;
  isBeyondAscii: boolean;
  /** Whether case is ignored beyond ASCII, so that the text must be decoded and searched with a RegExp. */
  needsText: boolean;
  /** This replaces the RegExp if the needles are too many for one. */
  folded: FoldedSearch | undefined;
}

/** Many needles cost more to prepare than a range does to search, and every range of a run is given the same list. */
const searches = new WeakMap<object, Search>();

function prepareSearch(given: readonly (string | Uint8Array)[], ignoreCase: boolean): Search {
  const known = searches.get(given);
  if (known) return known;
  const texts = given.filter((needle) => typeof needle === 'string');
  const bytes = given.filter((needle) => typeof needle !== 'string').map(asBuffer);
  const strings = new ByteSearch(texts, ignoreCase);
  const beyondAscii = texts.filter((needle) => BEYOND_ASCII.test(needle));
  const needsText = ignoreCase && beyondAscii.length > 0;
  const search = {
    all: bytes.length === 0 ? strings : new ByteSearch(given, ignoreCase),
    strings,
    buffers: new ByteSearch(bytes, ignoreCase),
    patterns: toPatterns(texts, ignoreCase),
    bufferPatterns: toPatterns(bytes.map(String), ignoreCase),
    hasStrings: texts.length > 0,
    isBeyondAscii: beyondAscii.length > 0,
    needsText,
    folded: needsText && strings.areMany ? new FoldedSearch(beyondAscii) : undefined,
  };
  searches.set(given, search);
  return search;
}

/** The same search as RegExps. ASCII needles get no `u` flag, so that they match only ASCII, as they do in bytes. */
function toPatterns(needles: readonly string[], ignoreCase: boolean): RegExp[] {
  const sources = new Map<string, string[]>();
  for (const needle of needles) {
    let flags = '';
    if (ignoreCase) flags = BEYOND_ASCII.test(needle) ? 'iu' : 'i';
    if (!sources.has(flags)) sources.set(flags, []);
    sources.get(flags)?.push(needle.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&'));
  }
  return Array.from(sources, ([flags, alternatives]) => new RegExp(alternatives.join('|'), flags));
}
