import { MISS, type ValueReader } from './value-reader.js';

/** Parses a line that has exactly one sequence of keys and spacing, and gives `MISS` for any other. */
export type ShapeParser = (reader: ValueReader, start: number, end: number) => unknown;

/** The text of a line between its values, and the expression that builds its object from them. */
export interface Shape {
  fixed: string[];
  expression: string;
}

const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[{}[\]:,]|[^\s{}[\]:,"]+/g;
const MOST_VALUES = 64;

/** The shape of a line that is known to be JSON, if it is an object whose arrays hold only scalars. */
export function describeShape(line: string): Shape | undefined {
  const tokens = [...line.matchAll(TOKEN)];
  if (tokens[0]?.[0] !== '{') return undefined;
  const fixed: string[] = [];
  let expression = '';
  let fixedFrom = 0;
  for (let at = 0; at < tokens.length; at++) {
    const { 0: token, index = 0 } = tokens[at];
    if (tokens[at + 1]?.[0] === ':') {
      const key: string = JSON.parse(token);
      // In an object literal, this key would set the prototype.
      if (key === '__proto__') return undefined;
      // The only part of the input that reaches the code, and only ever as a string literal.
      expression += JSON.stringify(key);
    } else if (['{', '}', ':', ','].includes(token)) expression += token;
    else {
      if (token === '[')
        for (at++; tokens[at][0] !== ']'; at++) if (['[', '{'].includes(tokens[at][0])) return undefined;
      expression += `v${fixed.length}`;
      fixed.push(line.slice(fixedFrom, index));
      fixedFrom = (tokens[at].index as number) + tokens[at][0].length;
    }
  }
  return fixed.length > MOST_VALUES ? undefined : { fixed: [...fixed, line.slice(fixedFrom)], expression };
}

/** Compares the fixed text four bytes at a time, and builds the object with one literal. Throws where code cannot be made. */
export function compileShape({ fixed, expression }: Shape): ShapeParser {
  const steps = fixed.map((text, hole) => {
    const bytes = Buffer.from(text);
    const isLast = hole === fixed.length - 1;
    const mismatches = [`i + ${bytes.length} ${isLast ? '!==' : '>='} end`];
    for (let at = 0; at < bytes.length; at += bytes.length < 4 ? 1 : 4) {
      // The last word overlaps the one before it, rather than reach past the text.
      const from = Math.min(at, bytes.length - 4);
      mismatches.push(
        from < 0
          ? `view.getUint8(i + ${at}) !== ${bytes[at]}`
          : `view.getInt32(i + ${from}, true) !== ${bytes.readInt32LE(from)}`,
      );
    }
    const check = `if (${mismatches.join(' || ')}) return MISS;`;
    return isLast
      ? check
      : `${check} const v${hole} = reader.value(i + ${bytes.length}); if (v${hole} === MISS) return MISS; i = reader.index;`;
  });
  return new Function(
    'MISS',
    `return (reader, i, end) => { const { view } = reader; ${steps.join('\n')} return ${expression}; };`,
  )(MISS);
}
