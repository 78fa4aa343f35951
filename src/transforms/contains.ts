import { isAscii, isUtf8 } from 'node:buffer';
import type { Block } from '../text/block.js';
import { decodeRecord } from '../text/block-text.js';
import { asBuffer } from '../text/buffers.js';
import { kernel } from '../text/kernel/load-kernel.js';
import { Needle } from '../text/kernel/needle.js';
import { markHits, matchLines } from '../text/search.js';
import type { Pending, Receiver } from './chain/receiver.js';
import type { Scope } from './chain/scope.js';
import { MatchesOperator } from './matches.js';

/** Past so many needles, one pass of a RegExp beats a pass for each. */
const MOST_BYTE_SEARCHES = 48;
const TUNING_BYTES = 2048;

/** `contains()`: searches bytes where that is exact, and otherwise text, as `matches()` does. */
export class ContainsOperator extends MatchesOperator {
  private readonly needles: Needle[];
  /** Needles given as bytes mean those bytes, whatever the encoding. */
  private readonly areBytes: boolean;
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
    super(next, scope, toPattern(given, ignoreCase), invert);
    const strings = given.filter((needle) => typeof needle === 'string');
    const isBeyondAscii = strings.some((needle) => !isAscii(Buffer.from(needle)));
    this.needles = given.map((needle) => new Needle(Buffer.from(needle), ignoreCase));
    this.areBytes = strings.length < given.length;
    this.checksText = isBeyondAscii;
    this.needsText = !this.areBytes && ((ignoreCase && isBeyondAscii) || given.length > MOST_BYTE_SEARCHES);
  }

  override records(block: Block): Pending {
    if (!this.areBytes && (this.needsText || !block.isUtf8 || (this.checksText && !isUtf8(block.data)))) {
      return super.records(block);
    }
    if (!this.isTuned && block.data.length >= TUNING_BYTES) {
      for (const needle of this.needles) needle.tune(block.data);
      this.isTuned = true;
    }
    const found = this.search(block);
    return found.count > 0 ? this.next.records(found) : undefined;
  }

  protected override keeps(value: unknown, block: Block | undefined): boolean {
    if (!this.areBytes || !(value instanceof Uint8Array)) return super.keeps(value, block);
    const holds = (needle: Needle): boolean =>
      !needle.bytes.length || kernel().findAll(asBuffer(value), needle).length > 0;
    return this.needles.some(holds) !== this.invert;
  }

  private search(block: Block): Block {
    const { needles, invert } = this;
    if (needles.some((needle) => needle.bytes.length === 0)) return invert ? block.pick([]) : block;
    const found = needles.length === 1 && !invert ? matchLines(block, needles[0]) : undefined;
    if (found) return found;
    const hits = new Uint8Array(block.count);
    for (const needle of needles) markHits(block, needle, hits);
    const wanted = invert ? 0 : 1;
    const rows: number[] = [];
    for (let row = 0; row < hits.length; row++) if (hits[row] === wanted) rows.push(row);
    return block.pick(rows);
  }
}

/** The same search as a RegExp. Without the `u` flag, ASCII letters match only ASCII, as they do in bytes. */
function toPattern(needles: readonly (string | Uint8Array)[], ignoreCase: boolean): RegExp {
  const texts = needles.map((needle) =>
    typeof needle === 'string' ? needle : decodeRecord(asBuffer(needle), undefined, true),
  );
  const source = texts.map((text) => text.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&')).join('|');
  const flags = texts.some((text) => /[^\0-\x7f]/.test(text)) ? 'iu' : 'i';
  return new RegExp(texts.length > 0 ? source : '[]', ignoreCase ? flags : '');
}
