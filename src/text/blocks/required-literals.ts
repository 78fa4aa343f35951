import { type AST, RegExpParser, visitRegExpAST } from '@eslint-community/regexpp';
import { type ExactText, either, listExactTexts } from './exact-texts.js';

/** A record that matches holds at least one of these texts. None of them is empty. */
export type Clause = string[];

export interface RequiredLiterals {
  /** All hold for a record that matches. The most promising come first. */
  clauses: Clause[];
  /** Whether ASCII letters may be in either case. */
  ignoresCase: boolean;
  /** Where present, a record matches if and only if it holds one of these. */
  texts?: ExactText[];
}

/** A part of a match is either known text, or unknown text of which some clauses are true. */
type Part = string | Clause[];

const MOST_CLAUSES = 6;
const MOST_REPEATS = 32;
/** Half a character has no bytes of its own, and U+FFFD may stand for any. */
const UNSEARCHABLE = /[\p{Surrogate}\ufffd]/u;
/** The letters whose other cases a search of bytes would miss. Under Unicode's rules, K and S have a third. */
const CASED = /(?![a-zA-Z])[\p{Cased}\p{Changes_When_Casemapped}]/u;
const WITH_THIRD_CASE = /[ks]/i;

/** What a record must hold for any of the patterns to find it. Whatever is not understood requires nothing. */
export function findRequiredLiterals(patterns: readonly RegExp[]): RequiredLiterals {
  try {
    const trees = patterns.map((pattern) => new RegExpParser().parseLiteral(String(pattern)));
    const ignoresCase = trees.some(ignoresCaseAnywhere);
    const foldsAsBytesDo =
      ({ flags }: AST.RegExpLiteral): IsSearchable =>
      (character) =>
        !ignoresCase ||
        !(CASED.test(character) || ((flags.unicode || flags.unicodeSets) && WITH_THIRD_CASE.test(character)));
    const choices = trees.map((tree) => partsOfAlternatives(tree.pattern.alternatives, foldsAsBytesDo(tree)));
    const texts = trees.map((tree) =>
      listExactTexts(tree, {
        ignoresCase,
        isSearchable: (text) => !UNSEARCHABLE.test(text) && foldsAsBytesDo(tree)(text),
      }),
    );
    return { clauses: toClauses(eitherOf(choices)).slice(0, MOST_CLAUSES), ignoresCase, texts: either(texts) };
  } catch {
    // The engine may know newer syntax than the parser does, or nest deeper.
    return { clauses: [], ignoresCase: false };
  }
}

function ignoresCaseAnywhere(tree: AST.RegExpLiteral): boolean {
  let ignoresCase = tree.flags.ignoreCase;
  visitRegExpAST(tree, {
    onModifiersEnter({ add }) {
      ignoresCase ||= add.ignoreCase;
    },
  });
  return ignoresCase;
}

type IsSearchable = (character: string) => boolean;

function partsOfAlternatives(alternatives: readonly AST.Alternative[], isSearchable: IsSearchable): Part[] {
  return eitherOf(alternatives.map(({ elements }) => elements.flatMap((element) => partsOf(element, isSearchable))));
}

function partsOf(node: AST.Element, isSearchable: IsSearchable): Part[] {
  switch (node.type) {
    case 'Character': {
      const character = String.fromCodePoint(node.value);
      return [isSearchable(character) ? character : []];
    }
    case 'CharacterClass': {
      const [only, second] = node.elements;
      return !node.negate && !second && only?.type === 'Character' ? partsOf(only, isSearchable) : [[]];
    }
    case 'Group':
    case 'CapturingGroup':
      return partsOfAlternatives(node.alternatives, isSearchable);
    case 'Quantifier': {
      if (node.min === 0) return [[]];
      const once = partsOf(node.element, isSearchable);
      const times = node.element.type === 'Character' ? Math.min(node.min, MOST_REPEATS) : 1;
      const parts = Array.from({ length: times }, () => once).flat();
      return times === node.max ? parts : [...parts, []];
    }
    case 'Assertion':
      // The text of a lookaround is in the record too, though not in the match. Other assertions require no text.
      return 'alternatives' in node && !node.negate
        ? [toClauses(partsOfAlternatives(node.alternatives, isSearchable))]
        : [];
    default:
      return [[]];
  }
}

function eitherOf(choices: Part[][]): Part[] {
  if (choices.length === 1) return choices[0];
  const best = choices.map((parts) => toClauses(parts).at(0));
  return [best.includes(undefined) ? [] : [[...new Set((best as Clause[]).flat())]]];
}

function toClauses(parts: readonly Part[]): Clause[] {
  const clauses: Clause[] = [];
  let run = '';
  for (const part of [...parts, []]) {
    if (typeof part === 'string') {
      run += part;
      continue;
    }
    for (const literal of run.split(UNSEARCHABLE)) if (literal) clauses.push([literal]);
    clauses.push(...part);
    run = '';
  }
  return clauses.sort((a, b) => shortestOf(b) - shortestOf(a) || a.length - b.length);
}

function shortestOf(clause: Clause): number {
  return clause.reduce((least, literal) => Math.min(least, literal.length), Number.POSITIVE_INFINITY);
}
