import { defer } from '../../chain/pending.js';

/** One range's part in reading ahead. */
export interface RelayLeg {
  /** Present where the range starts before its turn. Until then it makes one read, and uses none. */
  turn: Promise<void> | undefined;
  /** Says that the range has begun its last read, and has a buffer to spare for the next range. */
  passOn(): void;
}

/** Carries reading ahead across the ends of ranges that are used one after another. */
export class ReadRelay {
  private lastPassedOn = defer().promise;

  /** Resolves once a range may begin to read. Ranges join in the order of their turns. */
  join(turn: Promise<void>): Promise<RelayLeg> {
    const before = this.lastPassedOn;
    const { promise, resolve: passOn } = defer();
    this.lastPassedOn = promise;
    return Promise.race([turn.then(() => ({ turn: undefined, passOn })), before.then(() => ({ turn, passOn }))]);
  }
}
