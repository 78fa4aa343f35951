import { ByteSearch } from './search.js';

const BEYOND_ASCII = /[^\0-\x7f]/gu;

/** Finds any of many needles in text, in any letter case, as a RegExp with the flags `iu` would. */
export class FoldedSearch {
  /** Of all that are one letter in different cases, the first here stands for the others. */
  private readonly letters: string;
  private readonly folds = new Map<string, string>();
  private readonly search: ByteSearch;

  constructor(needles: readonly string[]) {
    this.letters = [...new Set(`abcdefghijklmnopqrstuvwxyz${needles.join('\n')}`)].join('');
    this.search = new ByteSearch(
      needles.map((needle) => this.fold(needle)),
      true,
    );
  }

  isIn(text: string): boolean {
    return this.search.areIn(Buffer.from(this.fold(text)));
  }

  private fold(text: string): string {
    return text.replace(BEYOND_ASCII, (letter) => {
      if (!this.folds.has(letter)) this.folds.set(letter, new RegExp(letter, 'iu').exec(this.letters)?.[0] ?? letter);
      return this.folds.get(letter) as string;
    });
  }
}
