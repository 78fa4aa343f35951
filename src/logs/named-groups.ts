import { type ColumnType, convertCell, PLAIN_NOTATION } from '../csv/cell-types.js';
import { quoted } from '../errors/printable.js';
import type { LogFormat } from './log-format.js';

export function listGroupNames({ source, flags }: RegExp): string[] {
  return Object.keys(new RegExp(`${source}|`, flags).exec('')?.groups ?? {});
}

/** Its `read` throws a `Refusal` for a group that is not of its type. */
export function namedGroups(given: RegExp, types: Record<string, ColumnType> = {}): LogFormat {
  const pattern = new RegExp(given.source, given.flags.replace('g', ''));
  const columns = listGroupNames(pattern);
  const typeOf = columns.map((name) => (Object.hasOwn(types, name) ? types[name] : undefined));
  return {
    description: `matched by ${quoted(String(given))}`,
    columns,
    read(line) {
      pattern.lastIndex = 0;
      const groups = pattern.exec(line)?.groups;
      if (!groups) return undefined;
      return columns.map((name, index) => {
        const text = groups[name] ?? null;
        const type = typeOf[index];
        if (type === undefined) return text;
        return text ? convertCell(text, name, type, PLAIN_NOTATION) : null;
      });
    },
  };
}
