import { gzipSync } from 'node:zlib';

export function bgzfBlock(text) {
  const member = gzipSync(text, { level: 1 });
  const header = Buffer.from('1f8b08040000000000ff0600424302000000', 'hex');
  header.writeUInt16LE(member.length + 8 - 1, 16);
  return Buffer.concat([header, member.subarray(10)]);
}

function partsOf(bytes, length) {
  return Array.from({ length: Math.ceil(bytes.length / length) }, (_, index) =>
    bytes.subarray(index * length, (index + 1) * length),
  );
}

/** With the end marker. */
export function bgzfBlocks(bytes) {
  return [...partsOf(bytes, 60_000), ''].map(bgzfBlock);
}

/** One frame of blocks that are stored as they are (RFC 8878, section 3.1.1.2). */
export function storedZstd(bytes) {
  const blocks = partsOf(bytes, 100_000).flatMap((part, index, { length }) => {
    const header = Buffer.alloc(3);
    header.writeUIntLE((part.length << 3) | Number(index === length - 1), 0, 3);
    return [header, part];
  });
  return Buffer.concat([Buffer.from('28b52ffd0058', 'hex'), ...blocks]);
}
