import { LF } from '../../bytes/ascii.js';
import { messageOf } from '../../errors/printable.js';
import { isDebugging, noteFallBack } from '../../host/debug.js';
import { kernel } from '../../kernel/load-kernel.js';
import type { Block } from './block.js';
import type { findRequiredLiterals } from './required-literals.js';
import { ByteSearch } from './search.js';

/** Testing every record of a smaller input takes less time than loading the parser of RegExps. */
const WORTH_LOADING_BYTES = 1024 * 1024;
const SAMPLE_BYTES = 32 * 1024;
/** The search is chosen again after about this many blocks, since the input may change. */
const BLOCKS_PER_CHOICE = 32;
const MOST_REMEMBERED = 64;

// Rough costs in nanoseconds, which decide the speed and never the result.
const TEST_PER_RECORD = 40;
const TEST_PER_BYTE = 0.5;
const SEARCH_PER_BYTE = 0.05;
const PER_HIT = 20;
const PER_CANDIDATE = 150;

let findLiterals: typeof findRequiredLiterals | undefined;
let loading: Promise<void> | undefined;
let bytesSeen = 0;
/** Prefilters are kept by the text of their patterns, since a job makes its RegExps anew for each range. */
const remembered = new Map<string, Prefilter>();

/** Chooses a search of bytes that finds every record which some RegExps match, and few others. */
export class Prefilter {
  private searches: ByteSearch[] | undefined;
  private exact: ByteSearch | undefined;
  private chosen: ByteSearch | undefined;
  private bytesUntilChoice = 0;

  private constructor(private readonly patterns: readonly RegExp[]) {}

  /** The ranges of a thread share one, so that each need not choose again. */
  static of(patterns: readonly RegExp[]): Prefilter {
    const key = patterns.join('\n');
    const prefilter = remembered.get(key) ?? new Prefilter(patterns);
    if (remembered.size === MOST_REMEMBERED) remembered.clear();
    remembered.set(key, prefilter);
    return prefilter;
  }

  /** Calls `use` with the search for a block, at once unless that has yet to be loaded. */
  withSearch(
    block: Block,
    use: (search: ByteSearch | undefined) => Promise<void> | undefined,
  ): Promise<void> | undefined {
    const loaded = this.load(block);
    return loaded ? loaded.then(() => use(this.searchFor(block))) : use(this.searchFor(block));
  }

  /** Call this first with each block. Until what it returns has resolved, there is no search. */
  load(block: Block): Promise<void> | undefined {
    bytesSeen += block.data.length;
    if (findLiterals || Math.max(bytesSeen, block.range.inputSize ?? 0) < WORTH_LOADING_BYTES) return undefined;
    loading ??= import('./required-literals.js').then(
      (loaded) => {
        findLiterals = loaded.findRequiredLiterals;
      },
      // The results are the same without it.
      (thrown) => {
        noteFallBack(`the parser of RegExps failed to load: ${messageOf(thrown)}`);
        findLiterals = () => ({ clauses: [], ignoresCase: false });
      },
    );
    return loading;
  }

  /** Gives `undefined` if every record has to be tested, or if that is quicker than any search. */
  searchFor(block: Block): ByteSearch | undefined {
    if (!findLiterals || !block.isUtf8 || block.isSparse) return undefined;
    if (!this.searches) {
      const { clauses, ignoresCase, texts } = findLiterals(this.patterns);
      this.exact =
        texts &&
        new ByteSearch(
          texts.map(({ lowest }) => lowest),
          ignoresCase,
          texts.map(({ highest }) => highest),
        );
      this.searches = clauses.map((clause) => new ByteSearch(clause, ignoresCase));
      if (this.exact) this.searches.unshift(this.exact);
    }
    this.bytesUntilChoice -= block.data.length;
    if (this.bytesUntilChoice < 0) {
      this.chosen = this.chooseSearch(this.searches, block.data.subarray(0, SAMPLE_BYTES));
      this.bytesUntilChoice = block.data.length * BLOCKS_PER_CHOICE;
    }
    if (!this.chosen && isDebugging()) {
      const reason = this.searches.length === 0 ? 'no literal to search for' : 'only literals that are too common';
      noteFallBack(`${this.patterns.join(' or ')} has ${reason}, so every record is tested`);
    }
    return this.chosen;
  }

  /** Whether a search finds no record that the RegExps do not match, so that they need not be run. */
  isExact(search: ByteSearch): boolean {
    return search === this.exact;
  }

  private chooseSearch(searches: readonly ByteSearch[], sample: Buffer): ByteSearch | undefined {
    const lines = kernel().countByte(sample, LF) + 1;
    let least = lines * TEST_PER_RECORD + sample.length * TEST_PER_BYTE;
    const perCandidate = PER_CANDIDATE + least / lines;
    let chosen: ByteSearch | undefined;
    for (const search of searches) {
      const scanning = search.passes * sample.length * SEARCH_PER_BYTE;
      if (scanning >= least) continue;
      search.tune(sample);
      const cost = scanning + search.countIn(sample) * (this.isExact(search) ? PER_HIT : perCandidate);
      if (cost < least) [least, chosen] = [cost, search];
      // No other search could beat this one by enough to show in so small a sample.
      if (chosen && this.isExact(chosen) && chosen.passes === 1) break;
    }
    return chosen;
  }
}
