import { isUtf8 } from 'node:buffer';
import { expectFlags, invalidOption } from '../errors/expect.js';
import type { Block } from '../text/block.js';
import { asBuffer } from '../text/buffers.js';
import { kernel } from '../text/kernel/load-kernel.js';
import { Needle } from '../text/kernel/needle.js';
import { markHits, matchLines } from '../text/search.js';
import { noObstacle, type StageDefinition, sameColumns } from './chain/definition.js';
import type { Pending, Receiver } from './chain/receiver.js';
import type { Scope } from './chain/scope.js';
import { findsAny, MatchesOperator, type MatchOptions } from './matches.js';

/** Past so many needles, one pass of a RegExp beats a pass for each. */
const MOST_BYTE_SEARCHES = 48;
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
  traits: () => ({
    runs: 'anywhere',
    takes: 'anything',
    gives: 'same',
    yields: 'atMostOne',
    state: 'none',
    work: 'scan',
    expands: false,
    borrows: true,
    reads: [],
    columns: sameColumns,
    limit: Number.POSITIVE_INFINITY,
    obstacleToResuming: noObstacle,
  }),
  connect: ({ needles, options }, next, scope) =>
    new ContainsOperator(next, scope, needles, !!options.invert, !!options.ignoreCase),
};

/** `contains()`: searches bytes where that is exact, and otherwise text, as `matches()` does. */
class ContainsOperator extends MatchesOperator {
  private readonly needles: Needle[];
  /** Needles given as bytes mean those bytes, whatever the encoding. In a string they mean their UTF-8. */
  private readonly byteNeedles: Needle[];
  private readonly bytePatterns: RegExp[];
  private readonly checksText: boolean;
  private readonly needsText: boolean;
  private isTuned = false;

  constructor(
    next: Receiver,
    scope: Scope,
    given: readonly (string | Uint8Array)[],
    invert: boolean,
    ignoreCase: boolean,
  ) {
    const strings = given.filter((needle) => typeof needle === 'string');
    const buffers = given.filter((needle) => typeof needle !== 'string').map(asBuffer);
    super(next, scope, toPatterns(strings, ignoreCase), invert);
    this.needles = given.map((needle) => new Needle(Buffer.from(needle), ignoreCase));
    this.byteNeedles = this.needles.filter((_, index) => typeof given[index] !== 'string');
    this.bytePatterns = toPatterns(buffers.map(String), ignoreCase);
    this.checksText = strings.some((needle) => BEYOND_ASCII.test(needle));
    this.needsText = (ignoreCase && this.checksText) || strings.length > MOST_BYTE_SEARCHES;
  }

  override records(block: Block): Pending {
    const hasStrings = this.needles.length > this.byteNeedles.length;
    if (hasStrings && (this.needsText || !block.isUtf8 || (this.checksText && !isUtf8(block.data)))) {
      return super.records(block, findHits(block, this.byteNeedles));
    }
    if (!this.isTuned && block.data.length >= TUNING_BYTES) {
      for (const needle of this.needles) needle.tune(block.data);
      this.isTuned = true;
    }
    const found = this.search(block);
    return found.count > 0 ? this.next.records(found) : undefined;
  }

  protected override finds(value: unknown, block: Block | undefined): boolean {
    if (typeof value === 'string') return findsAny(this.bytePatterns, value) || super.finds(value, block);
    if (!(value instanceof Uint8Array)) return super.finds(value, block);
    const holds = (needle: Needle): boolean =>
      !needle.bytes.length || kernel().findAll(asBuffer(value), needle).length > 0;
    return this.byteNeedles.some(holds) || (this.needles.length > this.byteNeedles.length && super.finds(value, block));
  }

  private search(block: Block): Block {
    const { needles, invert } = this;
    const isPlain = needles.length === 1 && needles[0].bytes.length > 0 && !invert;
    const found = isPlain ? matchLines(block, needles[0]) : undefined;
    if (found) return found;
    const hits = findHits(block, needles);
    const wanted = invert ? 0 : 1;
    const rows: number[] = [];
    for (let row = 0; row < hits.length; row++) if (hits[row] === wanted) rows.push(row);
    return block.pick(rows);
  }
}

function findHits(block: Block, needles: readonly Needle[]): Uint8Array {
  const hits = new Uint8Array(block.count);
  for (const needle of needles) {
    if (needle.bytes.length === 0) return hits.fill(1);
    markHits(block, needle, hits);
  }
  return hits;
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
