/** Made once for each list of names, which must not change, so that a look-up costs the same however many there are. */
const exactIndexes = new WeakMap<readonly string[], Map<string, number[]>>();
const foldedIndexes = new WeakMap<readonly string[], Map<string, number[]>>();

/** The index of the column that a name means: the one spelled so, else one in another letter case, else -1. */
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
