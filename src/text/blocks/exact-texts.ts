import type { AST } from '@eslint-community/regexpp';
import { isLetter } from '../../kernel/needle.js';
import { MOST_SEPARATE_SEARCHES } from './search.js';

/** Stands for every text whose characters lie between those of `lowest` and `highest`. A range must be ASCII. */
export interface ExactText {
  lowest: string;
  highest: string;
}

/** This is `undefined` if the texts are too many, or cannot be listed. */
type Texts = ExactText[] | undefined;

export interface SearchRules {
  ignoresCase: boolean;
  /** Whether a search of bytes finds just what the RegExp finds of this character. */
  isSearchable(character: string): boolean;
}

const NOTHING: ExactText = { lowest: '', highest: '' };
const DIGITS: [number, number] = [0x30, 0x39];
const MOST_REPEATS = 64;

/** Lists a few texts such that the pattern matches a record if and only if the record holds one of them. */
export function listExactTexts({ pattern, flags }: AST.RegExpLiteral, rules: SearchRules): Texts {
  if (flags.sticky || flags.ignoreCase !== rules.ignoresCase) return undefined;
  const texts = either(pattern.alternatives.map(({ elements }) => join(expandWholeMatch(elements, rules))));
  const hasPlainCharacter = ({ lowest, highest }: ExactText): boolean =>
    lowest.split('').some((unit, index) => unit === highest[index]);
  return texts?.every(hasPlainCharacter) ? texts : undefined;
}

export function either(choices: readonly Texts[]): Texts {
  const all = choices.flat();
  return all.includes(undefined) || all.length > MOST_SEPARATE_SEARCHES ? undefined : (all as ExactText[]);
}

/** A match may start and end anywhere, so what is repeated at its ends is needed only as often as it must be. */
function expandWholeMatch(elements: readonly AST.Element[], rules: SearchRules): Texts[] {
  return elements.map((node, index) =>
    node.type === 'Quantifier' && (index === 0 || index === elements.length - 1)
      ? expandRepeats(node.element, node.min, node.min, rules)
      : expand(node, rules),
  );
}

function expand(node: AST.Element, rules: SearchRules): Texts {
  switch (node.type) {
    case 'Character':
    case 'CharacterSet':
      return expandSet([node], rules);
    case 'CharacterClass':
      return node.negate ? undefined : expandSet(node.elements, rules);
    case 'Group':
    case 'CapturingGroup':
      if (node.type === 'Group' && node.modifiers) return undefined;
      return either(node.alternatives.map(({ elements }) => join(elements.map((element) => expand(element, rules)))));
    case 'Quantifier':
      return expandRepeats(node.element, node.min, node.max, rules);
    default:
      return undefined;
  }
}

function expandRepeats(node: AST.Element, min: number, max: number, rules: SearchRules): Texts {
  if (max > MOST_REPEATS) return undefined;
  const once = expand(node, rules);
  // Repeats of repeats would grow without bound.
  if (once?.some(({ lowest }) => lowest.length * max > MOST_REPEATS ** 2)) return undefined;
  return either(Array.from({ length: max - min + 1 }, (_, more) => join(Array(min + more).fill(once))));
}

function expandSet(members: readonly AST.Node[], rules: SearchRules): Texts {
  const given = members.map(rangeOf);
  if (given.includes(undefined)) return undefined;
  const ranges: [number, number][] = [];
  for (const [low, high] of (given as [number, number][]).sort(([a], [b]) => a - b)) {
    const last = ranges.at(-1);
    if (last && low <= last[1] + 1) last[1] = Math.max(last[1], high);
    else ranges.push([low, high]);
  }
  return either(ranges.map(([low, high]) => expandRange(low, high, rules)));
}

function rangeOf(member: AST.Node): [number, number] | undefined {
  if (member.type === 'Character') return [member.value, member.value];
  if (member.type === 'CharacterClassRange') return [member.min.value, member.max.value];
  return member.type === 'CharacterSet' && member.kind === 'digit' && !member.negate ? DIGITS : undefined;
}

function expandRange(low: number, high: number, { ignoresCase, isSearchable }: SearchRules): Texts {
  const [lowest, highest] = [String.fromCodePoint(low), String.fromCodePoint(high)];
  if (low === high) return isSearchable(lowest) ? [{ lowest, highest }] : undefined;
  if (high > 0x7f) return undefined;
  for (let byte = low; ignoresCase && byte <= high; byte++) if (isLetter(byte)) return undefined;
  return [{ lowest, highest }];
}

function join(parts: readonly Texts[]): Texts {
  return parts.reduce<Texts>(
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
