import iconv from 'iconv-lite';
import { isDigit, ZERO } from '../../bytes/ascii.js';
import { didYouMean } from '../../errors/expect.js';
import { quoted } from '../../errors/printable.js';
import { canonicalName } from './canonical-name.js';
import type { Codec } from './codec.js';

const COMMON_NAMES = ['utf-8', 'utf-16', 'utf-16le', 'utf-16be', 'utf-32', 'latin1', 'ascii', 'windows-1252'].concat([
  'windows-1250',
  'windows-1251',
  'iso-8859-1',
  'shift_jis',
  'euc-jp',
  'euc-kr',
  'gbk',
  'gb18030',
  'big5',
  'koi8-r',
]);
const ASCII = Buffer.from(Array.from({ length: 128 }, (_, byte) => byte));

/** A codec for any other encoding that iconv-lite knows. */
export function createLegacyCodec(name: string): Codec {
  if (!iconv.encodingExists(name) || ['base64', 'hex'].includes(canonicalName(name))) {
    const hint =
      didYouMean(name, COMMON_NAMES) || ' Give the iconv-lite name of a text encoding, such as "windows-1252".';
    throw new TypeError(`Unknown encoding ${quoted(name)}.${hint}`);
  }
  const decode = (bytes: Buffer): string => iconv.decode(bytes, name, { stripBOM: false });
  const encode = (text: string): Buffer => iconv.encode(text, name, { addBOM: false });
  // iconv-lite marks bad bytes only with U+FFFD. Where a file can hold that character, a round trip tells which it is.
  const holdsReplacement = encode('\ufffd').length > 1;
  return {
    name: name.toLowerCase(),
    width: 1,
    extendsAscii: decode(ASCII) === ASCII.toString(),
    characterLength: 'decodeTables' in iconv.getCodec(name) ? measureCharacters(decode) : undefined,
    decode,
    toUtf8(bytes) {
      const text = decode(bytes);
      const isValid = !text.includes('\ufffd') || (holdsReplacement && encode(text).equals(bytes));
      return isValid ? Buffer.from(text) : undefined;
    },
    encode,
  };
}

/** Decodes a stream to UTF-8, for the encodings in which a delimiter has no fixed bytes. */
export async function* decodeStream(chunks: AsyncIterable<Buffer>, name: string): AsyncGenerator<Buffer> {
  const decoder = iconv.getDecoder(name);
  let held = '';
  for await (const chunk of chunks) {
    const text = held + decoder.write(chunk);
    held = /[\ud800-\udbff]$/.test(text) ? text.slice(-1) : '';
    yield Buffer.from(text.slice(0, text.length - held.length));
  }
  yield Buffer.from(held + (decoder.end() ?? ''));
}

/**
 * Shift_JIS, EUC, GBK and Big5 share one shape: a byte that is no character by itself leads a longer one, and no
 * later byte is below 0x30. A result past the end of `bytes` means that the character is not all there yet.
 */
function measureCharacters(decode: (bytes: Buffer) => string): Codec['characterLength'] {
  const isCharacter = (...bytes: number[]): boolean => !decode(Buffer.from(bytes)).includes('\ufffd');
  const leads = Array.from({ length: 256 }, (_, byte) => byte > 0x80 && byte < 0xff && !isCharacter(byte));
  const hasFourBytes = isCharacter(0x81, 0x30, 0x81, 0x30);
  const hasThreeBytes = !isCharacter(0xa1, 0x40) && !isCharacter(0x8f, 0xb0) && isCharacter(0x8f, 0xb0, 0xa1);
  // Whether a pair is one character is asked of the decoder, once: it reads the second byte afresh where it is not.
  const pairs = new Int8Array(65536);
  return (bytes, index) => {
    const lead = bytes[index];
    if (!leads[lead]) return 1;
    if (index + 1 === bytes.length) return 2;
    const trail = bytes[index + 1];
    if (trail < ZERO) return 1;
    let longer = hasThreeBytes && lead === 0x8f ? 3 : 0;
    if (hasFourBytes && isDigit(trail)) longer = 4;
    if (longer) {
      const whole = bytes.subarray(index, index + longer);
      return whole.some((byte) => byte < ZERO) || (whole.length === longer && !isCharacter(...whole)) ? 1 : longer;
    }
    pairs[lead * 256 + trail] ||= isCharacter(lead, trail) ? 2 : 1;
    return pairs[lead * 256 + trail];
  };
}
