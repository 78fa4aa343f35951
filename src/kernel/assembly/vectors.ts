export const LF: u8 = 10;
export const CR: u8 = 13;
/** One bit for each of the 16 bytes at `pointer` that equals the splat. */
export function bits16(pointer: usize, splat: v128): u32 {
  return <u32>i8x16.bitmask(i8x16.eq(v128.load(pointer), splat));
}

export function joinBits(a: v128, b: v128, c: v128, d: v128): u64 {
  const low = <u32>i8x16.bitmask(a) | ((<u32>i8x16.bitmask(b)) << 16);
  const high = <u32>i8x16.bitmask(c) | ((<u32>i8x16.bitmask(d)) << 16);
  return <u64>low | ((<u64>high) << 32);
}

export function bits64(pointer: usize, splat: v128): u64 {
  return joinBits(
    i8x16.eq(v128.load(pointer), splat),
    i8x16.eq(v128.load(pointer, 16), splat),
    i8x16.eq(v128.load(pointer, 32), splat),
    i8x16.eq(v128.load(pointer, 48), splat),
  );
}

/** Keeps the bits of the first `count` bytes. */
export function firstBits(bits: u64, count: i32): u64 {
  return count >= 64 ? bits : bits & (((<u64>1) << (<u64>count)) - 1);
}

export function storeRecord(table: usize, row: i32, start: i32, end: i32, next: i32, line: i32): void {
  const entry = table + ((<usize>row) << 4);
  store<i32>(entry, start);
  store<i32>(entry, end, 4);
  store<i32>(entry, next, 8);
  store<i32>(entry, line, 12);
}
