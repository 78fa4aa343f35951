const PARTS = /^(-?)(\d+)(?:\.(\d*))?(?:[eE]([+-]?\d+))?$/;
/** A double holds every numeral of up to 15 digits, unless its exponent is extreme. */
const LONG_NUMERALS = /\d[\d.]{15,}(?:[eE][+-]?\d+)?|\d[\d.]*[eE][+-]?\d{3,}/g;

/** Whether the double that a numeral becomes is written as another number, as `1e999` and `0.10000000000000001` are. */
export function isRoundedOff(digits: string): boolean {
  const written = String(Number(digits));
  return written !== digits && written !== normalizeNumeral(digits);
}

/** False only for a JSON text that has no such numeral. */
export function mayHoldRoundedOff(json: string): boolean {
  LONG_NUMERALS.lastIndex = 0;
  for (let found = LONG_NUMERALS.exec(json); found; found = LONG_NUMERALS.exec(json))
    if (isRoundedOff(found[0])) return true;
  return false;
}

/** One text for all the numerals of a value: what `String()` would give of a number that had no limits. */
export function normalizeNumeral(numeral: string): string {
  const [, sign, whole, fraction = '', exponent = '0'] = PARTS.exec(numeral) ?? [];
  if (whole === undefined) return numeral;
  const all = whole + fraction;
  const first = all.search(/[1-9]/);
  if (first < 0) return '0';
  let end = all.length;
  while (all[end - 1] === '0') end--;
  const digits = all.slice(first, end);
  const power = BigInt(exponent) + BigInt(whole.length - first - 1);
  if (power > 20 || power < -6) return `${sign}${withPoint(digits, 1)}e${power > 0 ? '+' : ''}${power}`;
  const before = Number(power) + 1;
  return sign + (before > 0 ? withPoint(digits.padEnd(before, '0'), before) : `0.${'0'.repeat(-before)}${digits}`);
}

function withPoint(digits: string, before: number): string {
  return digits.length > before ? `${digits.slice(0, before)}.${digits.slice(before)}` : digits;
}
