import { InvalidArgumentError } from 'commander';
import type { Pipeline } from '../pipeline/builder/pipeline.js';
import type { FlagTable, ValuesOf } from './flag-table.js';
import { parseColumns, parseList, parseMarkers, repeated } from './parse-values.js';

/** In the order in which they are applied, with `--where` before the last. */
export const RESHAPE_FLAGS = {
  explode: { value: 'field', help: 'give a row for each element of that array', parse: repeated(String) },
  flatten: { help: 'turn nested objects into fields such as user.name' },
  rename: { value: 'old=new,...', help: 'give columns new names', parse: repeated(parseRenames) },
  cast: { value: 'field:type,...', help: 'convert fields, to the types of --columns', parse: parseColumns },
  omit: { value: 'fields', help: 'leave out these fields', parse: parseMarkers },
} satisfies FlagTable;

export type ReshapeFlags = ValuesOf<typeof RESHAPE_FLAGS>;

export function reshapes(flags: ReshapeFlags): boolean {
  return Object.keys(RESHAPE_FLAGS).some((name) => flags[name as keyof ReshapeFlags] !== undefined);
}

/** The fields of the input that these flags name, and that `later` names once they have been applied. */
export function findInputFields(
  { explode = [], rename = [], cast = {}, omit = [] }: ReshapeFlags,
  later: string[],
): string[] {
  const pairs = rename.flat();
  const others = [...Object.keys(cast), ...omit, ...later].filter((name) => !pairs.some(([, given]) => given === name));
  return [...new Set([...explode, ...pairs.map(([old]) => old), ...others])];
}

/** All but `--omit`, so that `--where` sees the new names and types, and can still test a field that is left out. */
export function reshapeForFilters(
  given: Pipeline<unknown>,
  { explode = [], flatten, rename, cast }: ReshapeFlags,
): Pipeline<unknown> {
  let rows = explode.reduce<Pipeline<unknown>>((earlier, field) => earlier.explode(field), given);
  if (flatten) rows = rows.flatten();
  if (rename) rows = rows.rename(Object.fromEntries(rename.flat()));
  return cast ? rows.cast(cast) : rows;
}

/** A colon stands between the two names only where there is no equals sign, since a name may hold one. */
function parseRenames(text: string): [old: string, name: string][] {
  return parseList(text).map((pair) => {
    const [, old, name] = /^(.+)=(.+)$/s.exec(pair) ?? /^(.+):(.+)$/s.exec(pair) ?? [];
    if (!name) throw new InvalidArgumentError('Give it as old=new.');
    return [old, name];
  });
}
