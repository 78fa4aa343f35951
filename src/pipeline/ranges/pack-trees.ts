import { isContainer, JsonText, Numeral, orderedRow } from '../../json/spelled.js';

const [LEAF, NUMERAL, JSON_TEXT, ARRAY, OBJECT] = [0, 1, 2, 3, 4];

/**
 * Parsed values as a flat list that can be cloned, whatever their depth and with their spelling. Each item is a kind and
 * its content, and the members of a container come later in the list. An object that is met twice becomes two.
 */
export function flattenTrees(values: unknown[]): unknown[] {
  const queue: unknown[] = [values];
  const flat: unknown[] = [];
  for (const value of queue) {
    if (isContainer(value)) {
      if (Array.isArray(value)) flat.push(ARRAY, value.length);
      else flat.push(OBJECT, Object.keys(value));
      for (const member of Array.isArray(value) ? value : Object.values(value)) queue.push(member);
    } else if (value instanceof Numeral) flat.push(NUMERAL, [String(value), value.valueOf()]);
    else if (value instanceof JsonText) flat.push(JSON_TEXT, String(value));
    else flat.push(LEAF, value);
  }
  return flat;
}

/** Goes backwards, so that members are made before their container. */
export function restoreTrees(flat: unknown[], keepsOrder: boolean): unknown[] {
  const values = new Array<unknown>(flat.length / 2);
  for (let index = values.length - 1, membersEnd = values.length; index >= 0; index--) {
    const kind = flat[index * 2];
    const content = flat[index * 2 + 1];
    if (kind === ARRAY) {
      values[index] = values.slice(membersEnd - (content as number), membersEnd);
      membersEnd -= content as number;
    } else if (kind === OBJECT) {
      membersEnd -= (content as string[]).length;
      const entries = (content as string[]).map((key, at) => [key, values[membersEnd + at]] as const);
      values[index] = keepsOrder ? orderedRow(entries) : Object.fromEntries(entries);
    } else if (kind === NUMERAL) values[index] = new Numeral(...(content as [string, number | bigint]));
    else values[index] = kind === JSON_TEXT ? new JsonText(content as string) : content;
  }
  return values[0] as unknown[];
}
