import { Refusal } from '../errors/fault.js';

const SIGNATURES: [start: RegExp, advice: string][] = [
  [
    /^504b(0304|0506|0708)/,
    'a zip archive or an xlsx workbook, not text. A zip is read only without follow, from a file or a URL that serves ranges, and not from inside another archive. Unzip it, or save the sheet as CSV',
  ],
  [/^d0cf11e0a1b11ae1/, 'an xls workbook or another Office file, not text. Save it as CSV'],
  [/^04224d18/, 'LZ4-compressed. Pipe it through `lz4 -dc`; gzip, zstd, bzip2 and xz are read directly'],
  [
    /^(1f8b08|28b52ffd|fd377a585a00|425a683[1-9]314159265359)/,
    'compressed data, not text. Decompress it first; from() undoes one layer',
  ],
  [/^5d0000.{4}f{16}/, 'LZMA-compressed. Pipe it through `xz -dc`; gzip, zstd, bzip2 and xz are read directly'],
  [/^377abcaf271c/, 'a 7z archive, not text. Extract it first'],
  [/^5041523115/, 'a Parquet file, not text. Export it as CSV or NDJSON'],
  [/^.{514}7573746172(0030|202000)/, 'a tar archive, not text. Extract it first'],
];

/** Stops at a well-known binary format, whose "lines" would be nonsense. */
export function refuseBinary(firstBytes: Buffer): void {
  const hex = firstBytes.toString('hex', 0, 265);
  const match = SIGNATURES.find(([start]) => start.test(hex));
  if (match) throw new Refusal('ERR_CORRUPT_INPUT', `This is ${match[1]}.`);
}
