import type { AST } from '@eslint-community/regexpp';
import { isLetter } from '../../kernel/needle.js';
import { MOST_SEPARATE_SEARCHES } from './search.js';

/** Every text that has, at each place, a character from that of `lowest` to that of `highest`. Ranges are ASCII. */
export interface Spelling {
  lowest: string;
  highest: string;
}

/** `undefined` where they are too many, or cannot be told. */
type Spellings = Spelling[] | undefined;

export interface SpellingRules {
  ignoresCase: boolean;
  /** Whether a search of bytes finds just what the RegExp finds of this character. */
  isSearchable(character: string): boolean;
}

const NOTHING: Spelling = { lowest: '', highest: '' };
const DIGITS: [number, number] = [0x30, 0x39];
const MOST_REPEATS = 64;

/** A few texts such that a pattern finds just the records that hold one of them. */
export function spellOut({ pattern, flags }: AST.RegExpLiteral, rules: SpellingRules): Spellings {
  if (flags.sticky || flags.ignoreCase !== rules.ignoresCase) return undefined;
  const spellings = either(pattern.alternatives.map(({ elements }) => join(spellFromEndToEnd(elements, rules))));
  const hasPlainCharacter = ({ lowest, highest }: Spelling): boolean =>
    lowest.split('').some((unit, index) => unit === highest[index]);
  return spellings?.every(hasPlainCharacter) ? spellings : undefined;
}

export function either(choices: readonly Spellings[]): Spellings {
  const all = choices.flat();
  return all.includes(undefined) || all.length > MOST_SEPARATE_SEARCHES ? undefined : (all as Spelling[]);
}

/** A match may start and end anywhere, so what is repeated at its ends is needed only as often as it must be. */
function spellFromEndToEnd(elements: readonly AST.Element[], rules: SpellingRules): Spellings[] {
  return elements.map((node, index) =>
    node.type === 'Quantifier' && (index === 0 || index === elements.length - 1)
      ? spellRepeats(node.element, node.min, node.min, rules)
      : spell(node, rules),
  );
}

function spell(node: AST.Element, rules: SpellingRules): Spellings {
  switch (node.type) {
    case 'Character':
    case 'CharacterSet':
      return spellSet([node], rules);
    case 'CharacterClass':
      return node.negate ? undefined : spellSet(node.elements, rules);
    case 'Group':
    case 'CapturingGroup':
      if (node.type === 'Group' && node.modifiers) return undefined;
      return either(node.alternatives.map(({ elements }) => join(elements.map((element) => spell(element, rules)))));
    case 'Quantifier':
      return spellRepeats(node.element, node.min, node.max, rules);
    default:
      return undefined;
  }
}

function spellRepeats(node: AST.Element, min: number, max: number, rules: SpellingRules): Spellings {
  if (max > MOST_REPEATS) return undefined;
  const once = spell(node, rules);
  // Repeats of repeats would grow without bound.
  if (once?.some(({ lowest }) => lowest.length * max > MOST_REPEATS ** 2)) return undefined;
  return either(Array.from({ length: max - min + 1 }, (_, more) => join(Array(min + more).fill(once))));
}

function spellSet(members: readonly AST.Node[], rules: SpellingRules): Spellings {
  const given = members.map(rangeOf);
  if (given.includes(undefined)) return undefined;
  const ranges: [number, number][] = [];
  for (const [low, high] of (given as [number, number][]).sort(([a], [b]) => a - b)) {
    const last = ranges.at(-1);
    if (last && low <= last[1] + 1) last[1] = Math.max(last[1], high);
    else ranges.push([low, high]);
  }
  return either(ranges.map(([low, high]) => spellRange(low, high, rules)));
}

function rangeOf(member: AST.Node): [number, number] | undefined {
  if (member.type === 'Character') return [member.value, member.value];
  if (member.type === 'CharacterClassRange') return [member.min.value, member.max.value];
  return member.type === 'CharacterSet' && member.kind === 'digit' && !member.negate ? DIGITS : undefined;
}

function spellRange(low: number, high: number, { ignoresCase, isSearchable }: SpellingRules): Spellings {
  const [lowest, highest] = [String.fromCodePoint(low), String.fromCodePoint(high)];
  if (low === high) return isSearchable(lowest) ? [{ lowest, highest }] : undefined;
  if (high > 0x7f) return undefined;
  for (let byte = low; ignoresCase && byte <= high; byte++) if (isLetter(byte)) return undefined;
  return [{ lowest, highest }];
}

function join(parts: readonly Spellings[]): Spellings {
  return parts.reduce<Spellings>(
    (starts, ends) =>
      starts &&
      ends &&
      either(
        starts.map((start) =>
          ends.map((end) => ({ lowest: start.lowest + end.lowest, highest: start.highest + end.highest })),
        ),
      ),
    [NOTHING],
  );
}
