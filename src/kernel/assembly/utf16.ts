export function narrowUtf16(data: usize, units: i32, isBigEndian: bool, narrowed: usize): void {
  const beyondAscii = i16x8.splat(0x80);
  for (let unit = 0; unit < units; unit += 16) {
    let low = v128.load(data + unit * 2);
    let high = v128.load(data + unit * 2, 16);
    if (isBigEndian) {
      low = v128.or(i16x8.shl(low, 8), i16x8.shr_u(low, 8));
      high = v128.or(i16x8.shl(high, 8), i16x8.shr_u(high, 8));
    }
    v128.store(narrowed + unit, i8x16.narrow_i16x8_u(i16x8.min_u(low, beyondAscii), i16x8.min_u(high, beyondAscii)));
  }
}
