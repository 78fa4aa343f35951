import fc from 'fast-check';

const NUMBERS = [
  '0',
  '-0',
  '7',
  '-12',
  '1.10',
  '1.0',
  '0.5',
  '1e3',
  '2E-2',
  '-1.5e+2',
  '9e9999',
  '12345678901234567.89',
  '9007199254740993',
  '-12345678901234567890',
  '123456789012345',
  '0.0000001',
];
const CHARACTERS = [
  'a',
  'b',
  '1',
  ' ',
  '"',
  '\\',
  '/',
  '\n',
  '\t',
  '\x01',
  '\x7f',
  ',',
  '=',
  '-',
  '#',
  'é',
  '\u00a0',
  '\u2028',
  '＝',
  '😀',
  'x'.repeat(19),
];
export const KEYS = ['a', 'b', 'k', '2024', '0', 'a.b', 'length', '__proto__', 'toJSON', 'é"', '', 'k'.repeat(40)];

const spaces = fc.constantFrom('', '', '', '', ' ', '\t', '  ');
const escapeAll = (text) =>
  text.replace(/[\s\S]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')}`);
const spellString = (text, style) =>
  [JSON.stringify(text), `"${escapeAll(text)}"`, JSON.stringify(text).replaceAll('/', '\\/')][style];
const styles = fc.constantFrom(0, 0, 0, 1, 2);
const texts = fc.oneof(
  { weight: 20, arbitrary: fc.array(fc.constantFrom(...CHARACTERS), { maxLength: 4 }).map((parts) => parts.join('')) },
  { weight: 1, arbitrary: fc.constant('\ud800') },
);

/** A value as `{ text, compact, members }`: as a line spells it, as it must be written, and its fields by key. */
const { object, value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(...NUMBERS, 'true', 'false', 'null').map((text) => ({ text, compact: text })),
    fc.tuple(texts, styles).map(([text, style]) => ({ text: spellString(text, style), compact: JSON.stringify(text) })),
    tie('array'),
    tie('object'),
  ),
  array: fc.tuple(fc.array(tie('value'), { maxLength: 3 }), spaces).map(([items, space]) => ({
    text: `[${space}${items.map(({ text }) => text).join(`${space},${space}`)}]`,
    compact: `[${items.map(({ compact }) => compact)}]`,
    members: new Map(
      [...items.entries(), ['length', { compact: `${items.length}` }]].map(([key, item]) => [`${key}`, item]),
    ),
  })),
  object: fc
    .tuple(fc.array(fc.tuple(fc.constantFrom(...KEYS), tie('value'), styles), { maxLength: 4 }), spaces, spaces)
    .map(([pairs, before, after]) => {
      // A repeated key keeps its first place and its last value, in a Map as in JSON.parse.
      const members = new Map(pairs);
      return {
        text: `{${before}${pairs.map(([key, item, style]) => `${spellString(key, style)}${before}:${after}${item.text}`).join(`,${after}`)}${before}}`,
        compact: `{${Array.from(members, ([key, item]) => `${JSON.stringify(key)}:${item.compact}`)}}`,
        members,
      };
    }),
}));

export const spelledRows = fc.oneof({ weight: 9, arbitrary: object }, { weight: 1, arbitrary: value });

export function memberOf(row, name) {
  return row.members?.get(name) ?? name.split('.').reduce((parent, key) => parent?.members?.get(key), row);
}
