import { quoted } from './printable.js';

export function invalidOption(name: string, value: unknown, expected: string): TypeError {
  return new TypeError(`${name} must be ${expected}, but is ${quoted(value)}.`);
}

/** Like the other checks of options here, this lets `undefined` pass: it asks for the default. */
export function expectInteger(name: string, value: unknown, minimum: number): void {
  if (value === undefined || (Number.isSafeInteger(value) && (value as number) >= minimum)) return;
  throw invalidOption(name, value, `a whole number of at least ${minimum}`);
}

/** An upper bound, which `Infinity` lifts. */
export function expectLimit(name: string, value: unknown, minimum: number): void {
  if (value !== Number.POSITIVE_INFINITY) expectInteger(name, value, minimum);
}

export function expectType(name: string, value: unknown, type: 'boolean' | 'string' | 'function'): void {
  if (value === undefined || typeof value === type) return;
  throw invalidOption(name, value, type === 'boolean' ? 'true or false' : `a ${type}`);
}

export function expectFunction(name: string, value: unknown): void {
  if (typeof value !== 'function') throw invalidOption(name, value, 'a function');
}

/** A URL is never taken for a local path. The error shows only its scheme, since the rest may hold a secret. */
export function expectPath(name: string, value: unknown): void {
  if (!(value instanceof URL) && (typeof value !== 'string' || value === ''))
    throw invalidOption(name, value, 'a path or a file: URL');
  const scheme = value instanceof URL ? value.protocol.slice(0, -1) : schemeOf(value);
  if (scheme === undefined || scheme === 'file') return;
  throw new TypeError(`${name} must be a path or a file: URL, but is a URL of ${scheme}:. Give a local path.`);
}

/** The scheme of text that is a URL, in lower case. A single letter is a drive of Windows, as in `C://data`. */
export function schemeOf(text: string): string | undefined {
  return /^([a-z][a-z\d+.-]+):\/\//i.exec(text)?.[1].toLowerCase();
}

export function expectOneOf(name: string, value: unknown, choices: readonly unknown[]): void {
  if (value === undefined || choices.includes(value)) return;
  throw invalidOption(name, value, `one of ${choices.map(quoted).join(', ')}`);
}

export function expectObject(name: string, value: unknown): void {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) {
    throw invalidOption(name, value, 'an object');
  }
}

/** Refuses a misspelt option, which would otherwise be ignored without a word. */
export function expectOptions(owner: string, options: unknown, known: readonly string[]): void {
  expectObject(`The options of ${owner}`, options);
  for (const name of Object.keys(options as object)) {
    if (known.includes(name)) continue;
    const hint = didYouMean(name, known) || ` It takes ${known.join(', ')}.`;
    throw new TypeError(`${owner} has no option ${quoted(name)}.${hint}`);
  }
}

/** A sentence, with a space before it, that names the closest candidate. Empty where none is close. */
export function didYouMean(word: string, candidates: Iterable<string>): string {
  let closest = '';
  let shortest = Math.min(3, 1 + word.length / 2);
  for (const candidate of candidates) {
    if (Math.abs(candidate.length - word.length) >= shortest) continue;
    const distance = editDistance(word.toLowerCase(), candidate.toLowerCase());
    if (distance < shortest) [closest, shortest] = [candidate, distance];
  }
  return closest && ` Did you mean ${quoted(closest)}?`;
}

/** Swapped neighbours count as less than any other edit, since that slip is the most common. */
function editDistance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= a.length; i++) {
    rows[i] = [i];
    for (let j = 1; j <= b.length; j++) {
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      rows[i][j] = Math.min(
        rows[i - 1][j] + 1,
        rows[i][j - 1] + 1,
        rows[i - 1][j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1),
        swapped ? rows[i - 2][j - 2] + 0.9 : Number.POSITIVE_INFINITY,
      );
    }
  }
  return rows[a.length][b.length];
}

export function expectCharacter(name: string, value: unknown): void {
  if (value === undefined || (typeof value === 'string' && /^[^\r\n\x80-\uffff]$/.test(value))) return;
  throw invalidOption(name, value, 'one ASCII character other than a line break');
}

export function expectFlags(owner: string, options: object, flags: string[]): void {
  expectOptions(owner, options, flags);
  for (const [name, value] of Object.entries(options)) expectType(name, value, 'boolean');
}

/** Refuses arguments after a method's last, such as options that it does not have. An empty object asks for nothing. */
export function expectNoMore(owner: string, surplus: readonly unknown[] = []): void {
  for (const given of surplus) {
    if (given === undefined) continue;
    if (Object.prototype.toString.call(given) !== '[object Object]')
      throw new TypeError(
        `${owner} takes no further argument, but was given ${quoted(given)}. Several fields go in one list.`,
      );
    const [name] = Object.keys(given as object);
    if (name !== undefined) throw new TypeError(`${owner} has no option ${quoted(name)}. It takes no options.`);
  }
}
