import { expect, test } from 'vitest';
import { ChunkTrail, LARGEST_LEASE, Lease, USUAL_LEASE } from '../../src/sources/bytes/lease';

const filled = (take = Lease.take) => {
  const lease = take(4);
  lease.bytes.write('kept');
  return lease;
};

test.each([Lease.take, Lease.takeInKernel])('in tests, a buffer is poisoned as it returns to the pool', (take) => {
  const lease = filled(take);
  lease.end();
  expect(lease.bytes.toString('hex')).toBe('dbdbdbdb');
  const { buffer, byteOffset } = take(4).bytes;
  expect(buffer === lease.bytes.buffer && byteOffset === lease.bytes.byteOffset).toBe(true);
});

test('a buffer returns once, after its lease has ended and its last hold has gone', () => {
  const lease = filled();
  const [first, second] = [lease.hold(), lease.hold()];
  lease.end();
  first();
  first();
  expect(`${lease.bytes}`).toBe('kept');
  second();
  expect(Lease.of(lease.bytes)).toBeUndefined();
  const next = filled();
  expect(next.bytes.buffer === lease.bytes.buffer).toBe(true);
  lease.end();
  second();
  expect(`${next.bytes}`).toBe('kept');
  expect(Lease.take(USUAL_LEASE).bytes.buffer === next.bytes.buffer).toBe(false);
});

test('a trail ends a lease only when its stream has gone on to another, or has ended', () => {
  const [first, second] = [filled(), filled()];
  const trail = new ChunkTrail();
  for (const chunk of [first.bytes.subarray(0, 2), Buffer.from('a copy'), first.bytes.subarray(2)]) trail.moveTo(chunk);
  expect(`${first.bytes}`).toBe('kept');
  trail.moveTo(second.bytes);
  expect([Lease.of(first.bytes), `${second.bytes}`]).toEqual([undefined, 'kept']);
  trail.moveTo(undefined);
  expect(Lease.of(second.bytes)).toBeUndefined();
});

test('memory that comes back from another thread is leased again', () => {
  const { buffer } = Lease.take(LARGEST_LEASE).bytes;
  const returned = structuredClone(buffer, { transfer: [buffer] });
  Lease.resume(returned).end();
  expect(Lease.take(LARGEST_LEASE).bytes.buffer === returned).toBe(true);
});
