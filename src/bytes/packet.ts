import { deserialize } from 'node:v8';
import { asBuffer } from './buffers.js';

const WORD = 4;
/** Parts start at multiples of this, so that they can be viewed as arrays of any kind. */
const ALIGNMENT = 8;

/**
 * A JSON heading and some parts, copied into memory of their own that can change threads: `memory`, if they fit.
 *
 * Bulk data does not go through `v8.serialize`, whose objects hold on to all that they saw until a full collection:
 * that costs each thread about 64 MiB.
 */
export function pack(heading: unknown, parts: readonly (ArrayBufferView | string)[], memory?: ArrayBuffer): Buffer {
  const lengths = parts.map((part) => (typeof part === 'string' ? Buffer.byteLength(part) : part.byteLength));
  const json = JSON.stringify([heading, lengths]);
  const jsonLength = Buffer.byteLength(json);
  const size = lengths.reduce((sum, length) => sum + aligned(length), aligned(WORD + jsonLength));
  const packet = memory && size <= memory.byteLength ? Buffer.from(memory, 0, size) : Buffer.allocUnsafeSlow(size);
  let index = packet.writeUInt32LE(jsonLength);
  for (const part of [json, ...parts]) {
    let length = (part as ArrayBufferView).byteLength;
    if (typeof part === 'string') length = packet.write(part, index);
    else packet.set(part instanceof Uint8Array ? part : new Uint8Array(part.buffer, part.byteOffset, length), index);
    // The padding is zeroed, so that the packet does not expose what the memory held before.
    for (index += length; index % ALIGNMENT !== 0; index++) packet[index] = 0;
  }
  return packet;
}

/** The parts are views of the packet. */
export function unpack<Heading>(given: Uint8Array): { heading: Heading; parts: Buffer[] } {
  const packet = asBuffer(given);
  const jsonLength = packet.readUInt32LE();
  const [heading, lengths]: [Heading, number[]] = JSON.parse(packet.toString('utf8', WORD, WORD + jsonLength));
  let index = aligned(WORD + jsonLength);
  const parts = lengths.map((length) => {
    index += aligned(length);
    return packet.subarray(index - aligned(length), index - aligned(length) + length);
  });
  return { heading, parts };
}

export function asIntegers(part: Buffer): Int32Array {
  const { buffer, byteOffset } = part.byteOffset % WORD === 0 ? part : new Uint8Array(part);
  return new Int32Array(buffer, byteOffset, part.length / WORD);
}

export function asDoubles(part: Buffer): Float64Array {
  const { buffer, byteOffset } = part.byteOffset % ALIGNMENT === 0 ? part : new Uint8Array(part);
  return new Float64Array(buffer, byteOffset, part.length / ALIGNMENT);
}

/** Deserializes a copy of the part, since the deserializer would otherwise keep the whole packet in memory. */
export function deserializePart<Value>(part: Buffer): Value {
  return deserialize(new Uint8Array(part));
}

function aligned(length: number): number {
  return (length + ALIGNMENT - 1) & -ALIGNMENT;
}
