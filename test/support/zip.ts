import { deflateRawSync } from 'node:zlib';
import { crc32 } from '../../src/sources/compression/crc32';

/** Fields as `[bytes, value]`, in little-endian order. */
function record(...fields) {
  return Buffer.concat(
    fields.map(([length, value]) => {
      const bytes = Buffer.alloc(length);
      bytes.writeUIntLE(value, 0, Math.min(length, 6));
      return bytes;
    }),
  );
}

/** A zip without Zip64. A member is `{ name, text }`, and may state its `method`, `packed` bytes, `crc` or `size`. */
export function zipOf(members, { count = members.length % 2 ** 16, comment = Buffer.alloc(0) } = {}) {
  const [files, entries] = [[], []];
  let offset = 0;
  for (const member of members) {
    const [name, text] = [Buffer.from(member.name), Buffer.from(member.text ?? '')];
    const { method = 0, packed = method === 8 ? deflateRawSync(text) : text } = member;
    const { crc = crc32(text, 0), size = text.length } = member;
    const shared = record([4, 20], [2, method], [4, 0], [4, crc], [4, packed.length], [4, size], [4, name.length]);
    files.push(record([4, 0x04034b50]), shared, name, packed);
    entries.push(record([4, 0x02014b50], [2, 20]), shared, record([10, 0], [4, offset]), name);
    offset += 30 + name.length + packed.length;
  }
  const directory = Buffer.concat(entries);
  const end = record([8, 0x06054b50], [2, count], [2, count], [4, directory.length], [4, offset], [2, comment.length]);
  return Buffer.concat([...files, directory, end, comment]);
}
