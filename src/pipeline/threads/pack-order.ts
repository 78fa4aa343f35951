import { serialize } from 'node:v8';
import { deserializePart, pack, unpack } from '../../chain/packet.js';
import type { Piece } from '../../text/framing/splitter.js';
import type { Order } from '../ranges/lane.js';

/** Room for the pieces of a usual range, which ends with the read that takes it past 1 MiB. */
const SPARE_BYTES = 2.5 * 1024 * 1024;
const SMALLEST_IN_SPARE = 128 * 1024;

interface Heading {
  pieces: Piece[];
  areBorrowed: boolean;
}

/** An order as one packet, with the bytes of its pieces as parts of their own. With `spares`, it may use their memory. */
export function packOrder(order: Order, spares?: ArrayBuffer[]): Buffer {
  const { pieces } = order.body;
  if (!pieces) return pack(null, [serialize(order)]);
  const size = order.range.end - order.range.start;
  const areBorrowed = spares !== undefined && size >= SMALLEST_IN_SPARE && size < SPARE_BYTES * 0.9;
  return pack(
    { pieces: pieces.map((piece) => ({ ...piece, bytes: undefined })), areBorrowed },
    [serialize({ ...order, body: undefined }), ...pieces.map((piece) => ('bytes' in piece ? piece.bytes : ''))],
    areBorrowed ? (spares.pop() ?? (Buffer.allocUnsafeSlow(SPARE_BYTES).buffer as ArrayBuffer)) : undefined,
  );
}

export function unpackOrder(packet: Uint8Array): Order {
  const { heading, parts } = unpack<Heading | null>(packet);
  const order = deserializePart<Order>(parts[0]);
  if (!heading) return order;
  const { areBorrowed } = heading;
  const pieces = heading.pieces.map((piece, index) => {
    // Only a plain run of records becomes a borrowed block.
    const isKept = areBorrowed && (piece.kind !== 'records' || piece.isCopy || piece.isSingle);
    return { ...piece, bytes: isKept ? Buffer.from(parts[index + 1]) : parts[index + 1] };
  });
  return { ...order, body: { pieces, areBorrowed } };
}
