import { type CodePage, listCodePages } from './code-pages.js';

const SEARCHED_BYTES = 4096;
const SAMPLE_BYTES = 96;
/** How surprising each kind of character is, in bits. */
const [ASCII, RARE, INVALID] = [5, 20, 40];
/** An encoding that makes a text this many bits less likely than another does is ruled out. */
const DECISIVE_BITS = 8;

interface Model extends CodePage {
  decode(bytes: Buffer): string;
  /** By UTF-16 code unit. */
  bits: Uint8Array;
}

let models: Model[] | undefined;

/** The encodings in which a record that is not UTF-8 reads as ordinary text, the likeliest first. */
export function guessEncodings(record: Buffer): string[] {
  const start = Math.max(0, record.findIndex((byte) => byte >= 0x80) - 1);
  const text = record.toString('latin1', start, start + SEARCHED_BYTES);
  // ASCII reads the same in every encoding, so only the characters beside other bytes are kept.
  const telling = text.replace(/([^\x80-\xff]{2})[^\x80-\xff]+(?=[^\x80-\xff])/g, '$1');
  const sample = Buffer.from(telling.slice(0, SAMPLE_BYTES), 'latin1');
  models ??= listCodePages().flatMap(createModel);
  const ranked = models
    .map((model) => ({ name: model.name, bits: measureSurprise(sample, model) }))
    .sort((one, other) => one.bits - other.bits);
  const likely = ranked.filter(({ bits }) => bits < ranked[0].bits + DECISIVE_BITS);
  return [...new Set(likely.map(({ name }) => name))];
}

function measureSurprise(sample: Buffer, { decode, bits, rarity, odd: [pattern, oddBits] }: Model): number {
  let text = decode(sample);
  // A full sample may end inside a character.
  if (sample.length === SAMPLE_BYTES) text = text.replace(/\ufffd$/, '');
  let sum = rarity + oddBits * (text.match(pattern)?.length ?? 0);
  for (let index = 0; index < text.length; index++) sum += bits[text.charCodeAt(index)];
  return sum;
}

/** The runtime's decoders serve, since iconv-lite is loaded only once an encoding has been named. */
function createModel(page: CodePage): Model[] {
  let decode: Model['decode'];
  try {
    const decoder = new TextDecoder(page.name);
    decode = (bytes) => decoder.decode(bytes);
  } catch {
    return [];
  }
  const bits = new Uint8Array(0x10000).fill(RARE);
  const share = (characters: string, part: number): void => {
    for (const character of characters) bits[character.charCodeAt(0)] = Math.round(Math.log2(characters.length / part));
  };
  const [first, last, everydayShare] = page.everyday;
  share(decodeRange(first, last, decode), everydayShare);
  share(page.frequent, 1 - everydayShare);
  bits.fill(ASCII, 0, 0x80)[0xfffd] = INVALID;
  return [{ ...page, decode, bits }];
}

function decodeRange(first: number, last: number, decode: Model['decode']): string {
  const bytes: number[] = [];
  for (let code = first; code <= last; code++) bytes.push(code >> 8, code & 0xff, 0);
  return decode(Buffer.from(bytes)).replace(/[\0-\x7f\ufffd]/g, '');
}
