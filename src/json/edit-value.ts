import { isDate } from 'node:util/types';
import { isDigit } from '../bytes/ascii.js';
import { inOrder, isContainer, isIndexKey, JsonText, Numeral, type Spelling } from './spelled.js';

type Members = Record<string, unknown>;

/** Whether a value has named members that a stage can add to or take from. */
export function isRow(value: unknown): value is Members {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return false;
  return (
    isContainer(value) || (Object.prototype.toString.call(value) === '[object Object]' && !(value instanceof JsonText))
  );
}

/** An object of these members. The keys must differ. */
export function makeRow(keys: readonly string[], values: readonly unknown[], keepsSpelling: Spelling): Members {
  const row: Members = {};
  let hasIndexKey = false;
  for (let index = 0; index < keys.length; index++) {
    setMember(row, keys[index], values[index]);
    hasIndexKey ||= isDigit(keys[index].charCodeAt(0)) && isIndexKey(keys[index]);
  }
  return hasIndexKey && keepsSpelling === true ? inOrder(row, keys) : row;
}

/** A copy with these members in their old places, or else at the end. One that is `undefined` is passed over. */
export function withMembers(
  row: object,
  names: readonly string[],
  members: readonly unknown[],
  keepsSpelling: Spelling,
): Members {
  const keys = Object.keys(row);
  const values = Object.values(row);
  for (const [index, name] of names.entries()) {
    if (members[index] === undefined) continue;
    const place = keys.indexOf(name);
    values[place < 0 ? keys.push(name) - 1 : place] = members[index];
  }
  return makeRow(keys, values, keepsSpelling);
}

/** A copy in which the member that some keys lead to is replaced, or is taken out if `member` is `undefined`. */
export function withPath(
  container: unknown,
  [key, ...rest]: readonly string[],
  member: unknown,
  keepsSpelling: Spelling,
): unknown {
  const inner = rest.length > 0 ? withPath((container as Members)[key], rest, member, keepsSpelling) : member;
  if (Array.isArray(container))
    return inner === undefined ? container.toSpliced(Number(key), 1) : Object.assign([...container], { [key]: inner });
  if (inner !== undefined) return withMembers(container as object, [key], [inner], keepsSpelling);
  const keys = Object.keys(container as object).filter((other) => other !== key);
  return makeRow(
    keys,
    keys.map((other) => (container as Members)[other]),
    keepsSpelling,
  );
}

/** A copy of a row for a user's function, which may change it at any depth. Only instances of a class are shared. */
export function copyRow(row: object): Members {
  const root: Members = { ...row };
  let copies: Map<unknown, Members> | undefined;
  const open = [root];
  for (const copy of open) {
    for (const key in copy) {
      const item = copy[key];
      if (typeof item !== 'object' || item === null) continue;
      if (!isContainer(item)) {
        setMember(copy, key, copyLeaf(item));
        continue;
      }
      copies ??= new Map([[row, root]]);
      if (!copies.has(item)) {
        copies.set(item, (Array.isArray(item) ? [...item] : { ...item }) as Members);
        open.push(copies.get(item) as Members);
      }
      setMember(copy, key, copies.get(item));
    }
  }
  return root;
}

function copyLeaf(leaf: object): unknown {
  if (leaf instanceof Numeral) return leaf.valueOf();
  if (Buffer.isBuffer(leaf)) return Buffer.from(leaf);
  return isDate(leaf) ? new Date(leaf.getTime()) : leaf;
}

/** An assignment would reach the setter of `__proto__`. */
function setMember(row: Members, key: string, value: unknown): void {
  if (key === '__proto__')
    Object.defineProperty(row, key, { value, writable: true, enumerable: true, configurable: true });
  else row[key] = value;
}
