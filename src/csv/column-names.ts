import { isIndexKey } from '../json/spelled.js';

/** Made once for each list of names, which must not change, so that a look-up costs the same however many there are. */
const exactIndexes = new WeakMap<readonly string[], Map<string, number[]>>();
const foldedIndexes = new WeakMap<readonly string[], Map<string, number[]>>();

/** The index of the column that a name means: the one with that very name, else one in another letter case, else -1. */
export function findColumn(names: readonly string[], name: string): number {
  const exact = indexOfName(names, name);
  return exact >= 0 ? exact : (columnsInAnyCase(names, name)[0] ?? -1);
}

export function indexOfName(names: readonly string[], name: string): number {
  return lookUp(exactIndexes, names, name, String)[0] ?? -1;
}

export function columnsInAnyCase(names: readonly string[], name: string): number[] {
  return lookUp(foldedIndexes, names, name, (given) => given.normalize().toLowerCase());
}

function lookUp(
  indexes: typeof exactIndexes,
  names: readonly string[],
  name: string,
  fold: (name: string) => string,
): number[] {
  let index = indexes.get(names);
  if (!index) {
    index = new Map();
    for (const [column, key] of names.map(fold).entries()) if (!index.get(key)?.push(column)) index.set(key, [column]);
    indexes.set(names, index);
  }
  return index.get(fold(name)) ?? [];
}

/**
 * The keys of `columns`, in the order for a writer. An object lists keys such as "2024" first, whatever order they were
 * given in; so each of those goes after the column that comes last before it in the file.
 */
export function orderColumns(keys: readonly string[], header: readonly string[]): string[] {
  const byPlace = keys.map((key) => ({ key, place: findColumn(header, key) })).sort((a, b) => a.place - b.place);
  const followers = new Map<string | undefined, string[]>([[undefined, []]]);
  let leader: string | undefined;
  for (const { key } of byPlace) {
    if (isIndexKey(key)) followers.get(leader)?.push(key);
    else {
      leader = key;
      followers.set(key, [key]);
    }
  }
  return [undefined, ...keys].flatMap((key) => followers.get(key) ?? []);
}

/** The first name that stands in the list a second time. */
export function findRepeated(names: readonly string[]): string | undefined {
  const seen = new Set<string>();
  return names.find((name) => seen.size === seen.add(name).size);
}
