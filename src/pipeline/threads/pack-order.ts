import { serialize } from 'node:v8';
import { deserializePart, pack, unpack } from '../../chain/packet.js';
import type { Piece } from '../../text/framing/splitter.js';
import type { Order } from '../ranges/lane.js';

/** An order as one packet, with the bytes of its pieces as parts of their own. */
export function packOrder(order: Order): Buffer {
  const { pieces } = order.body;
  const headings = pieces?.map((piece) => ({ ...piece, bytes: undefined }));
  const parts = pieces?.map((piece) => ('bytes' in piece ? piece.bytes : '')) ?? [];
  return pack(headings, [serialize(pieces ? { ...order, body: undefined } : order), ...parts]);
}

export function unpackOrder(packet: Uint8Array): Order {
  const { heading: headings, parts } = unpack<Piece[] | null>(packet);
  const order = deserializePart<Order>(parts[0]);
  return headings
    ? { ...order, body: { pieces: headings.map((piece, index) => ({ ...piece, bytes: parts[index + 1] })) } }
    : order;
}
