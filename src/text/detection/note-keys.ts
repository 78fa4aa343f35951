/** What exports say of themselves above their table, in several languages. Each is the source of a RegExp. */
const WORDS = [
  'account bank iban bic currency balance period from to start end by author owner operator project source version',
  'units? zone filters? rows records report export(ed)? generated created printed downloaded updated notes?',
  'instrument serial firmware wavelength',
  String.raw`konto\p{L}* kunde inhaber währung zeitraum von bis \p{L}*saldo stand quelle`,
  'compte devise période du au solde cuenta titular moneda desde hasta conto valuta dal al rekening rachunek hesap bakiye',
  String.raw`сч[её]т\p{L}? клиент период валюта остаток`,
].flatMap((line) => line.split(' '));
/** As `Zone 2` and `Account B` are, which label the rows of a table. */
const NUMBERED = /\d| \p{Lu}$/u;
const LONGEST_KEY = 60;

/** Made on first use, since its classes of letters take long to compile. */
let noteWord: RegExp | undefined;

export function findNoteWord(cell: string): string | undefined {
  if (cell.length > LONGEST_KEY || NUMBERED.test(cell)) return undefined;
  noteWord ??= new RegExp(`(?:^|[ _.-])(${WORDS.join('|')})(?:$|[ _.-])`, 'iu');
  return noteWord.exec(cell)?.[1].toLowerCase();
}

export function isNoteKey(cell: string): boolean {
  return findNoteWord(cell) !== undefined;
}
