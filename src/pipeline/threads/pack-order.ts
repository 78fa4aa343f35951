import { serialize } from 'node:v8';
import { deserializePart, pack, unpack } from '../../bytes/packet.js';
import { LARGEST_LEASE, Lease } from '../../sources/bytes/lease.js';
import type { Piece } from '../../text/framing/splitter.js';
import type { Order } from '../ranges/lane.js';

/** This leaves room for the heading. A usual range fits, since it ends with the read that takes it past 1 MiB. */
const LARGEST_LEASED = LARGEST_LEASE * 0.9;
const SMALLEST_LEASED = 128 * 1024;

interface Heading {
  pieces: Piece[];
  areLeased: boolean;
}

/**
 * Makes one packet of an order, with the bytes of its pieces as parts of their own. If it `mayLease`, the packet may lie
 * in leased memory, which the worker sends back once the range has run.
 */
export function packOrder(order: Order, mayLease: boolean): Buffer {
  const { pieces } = order.body;
  if (!pieces) return pack(null, [serialize(order)]);
  const parts = pieces.map((piece) => ('bytes' in piece ? piece.bytes : ''));
  const size = parts.reduce((sum, part) => sum + part.length, 0);
  const areLeased = mayLease && size >= SMALLEST_LEASED && size < LARGEST_LEASED;
  return pack(
    { pieces: pieces.map((piece) => ({ ...piece, bytes: undefined })), areLeased },
    [serialize({ ...order, body: undefined }), ...parts],
    areLeased ? (Lease.take(LARGEST_LEASE).bytes.buffer as ArrayBuffer) : undefined,
  );
}

export function unpackOrder(packet: Uint8Array): Order {
  const { heading, parts } = unpack<Heading | null>(packet);
  const order = deserializePart<Order>(parts[0]);
  if (!heading) return order;
  const { areLeased } = heading;
  const pieces = heading.pieces.map((piece, index) => {
    // Only a plain run of records becomes a leased block, so any other piece is copied.
    const isKept = areLeased && (piece.kind !== 'records' || piece.isCopy || piece.isSingle);
    return { ...piece, bytes: isKept ? Buffer.from(parts[index + 1]) : parts[index + 1] };
  });
  return { ...order, body: { pieces, areLeased } };
}
