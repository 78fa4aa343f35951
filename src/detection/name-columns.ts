import { columnsInAnyCase } from '../csv/column-names.js';
import { quoted } from '../errors/printable.js';

/**
 * Gives each column a name of its own, and warns of the first name that then means another column than the header
 * suggests. `written` holds the cells with the spaces that the file has around them.
 */
export function nameColumns(
  cells: readonly string[],
  written: readonly string[],
  trims: boolean,
): { names: string[]; warnings: string[] } {
  const given = cells.map((cell) => (trims ? cell.trim() : cell));
  const names = numberRepeats(given);
  const firsts = new Map<string, number>();
  const show = (column: number): string => `column ${column + 1} (${quoted(written[column])})`;
  const warn = (cause: string, [one, other]: number[], remedy = ''): { names: string[]; warnings: string[] } => ({
    names,
    warnings: [
      `${cause}, so ${quoted(names[one])} means ${show(one)}, and ${quoted(names[other])} means ${show(other)}. ` +
        `${remedy}To name the columns yourself, set header: [names], with skipLines for the header.`,
    ],
  });
  for (const [column, name] of given.entries()) {
    if (name === '') continue;
    const key = name.normalize();
    const first = firsts.get(key) ?? column;
    firsts.set(key, first);
    if (given[first] !== name) return warn('Two names differ only in how Unicode encodes them', [first, column]);
    if (trims && written[first] !== written[column])
      return warn('Trimming made two names one', [first, column], 'To keep their spaces, set trim: false. ');
    if (names[column] === name) continue;
    const hidden = columnsInAnyCase(given, names[column])[0];
    if (hidden !== undefined) return warn('A repeated name was numbered like another name', [column, hidden]);
  }
  return { names, warnings: [] };
}

function numberRepeats(names: string[]): string[] {
  const original = new Set(names);
  const taken = new Set<string>();
  const counts = new Map<string, number>();
  return names.map((name) => {
    let unique = name;
    let count = counts.get(name) ?? 1;
    while (taken.has(unique) || (unique !== name && original.has(unique))) unique = `${name}_${++count}`;
    counts.set(name, count);
    taken.add(unique);
    return unique;
  });
}
