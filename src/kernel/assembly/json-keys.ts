// A node stands for a path into the lines: the root, a key below some node, or the elements of an array.
import { BUCKET_COUNT, BUCKETS, KEYS, KEYS_BYTES, NODES, NODES_BYTES } from '../memory-map';
import { KEY_COUNT } from '../spans';
import { copy } from './escapes';

/** Where in a row's entry its span goes, in bytes. */
export const SPAN = 0;
/** The number of the object in which the key was last met. */
export const STAMP = 4;
const PARENT = 8;
const KEY = 12;
const KEY_LENGTH = 16;
const SAME_BUCKET = 20;
const ELEMENTS = 24;
/** 1 where a field lies below it, and 3 where one is named "length", which an array has without saying so. */
export const LEADS_ON = 28;
/** For ./json-steps.ts: the steps that go on from its value, the keys that have come after it, and a search's mark. */
export const FIRST_STEP = 32;
export const FIRST_SUCCESSOR = 36;
export const VISIT = 40;
const NODE_BYTES = 64;

/** A span that nobody wants goes where the count of keys will be, which spares a branch. */
export const UNWANTED = KEY_COUNT * 4;
export const ROOT: usize = NODES;

let freeNode: usize = 0;
let freeKey: usize = 0;
let isFull = false;

export function forgetNodes(): void {
  memory.fill(BUCKETS, 0, BUCKET_COUNT * 4);
  freeNode = NODES;
  freeKey = KEYS;
  isFull = false;
  store<i32>(createNode(), 0, SPAN);
}

export function rootNode(): usize {
  return ROOT;
}

export function areKeysFull(): bool {
  return isFull;
}

/** Adds one step of a field's path, with the field's span at its last. Returns the node, or 0 where there is no room. */
export function wantKey(parent: usize, key: usize, length: i32, span: i32, isLength: bool): usize {
  const node = findKey(parent, key, length, true);
  store<i32>(parent, load<i32>(parent, LEADS_ON) | (isLength ? 3 : 1), LEADS_ON);
  if (node && span > 0) store<i32>(node, span, SPAN);
  return node;
}

/** 0 where the key is not there and may not be added, or there is no room. */
export function findKey(parent: usize, key: usize, length: i32, adds: bool): usize {
  const bucket = BUCKETS + ((hashKey(parent, key, length) & (BUCKET_COUNT - 1)) << 2);
  for (let node = load<usize>(bucket); node; node = load<usize>(node, SAME_BUCKET)) {
    const isAlike = load<usize>(node, PARENT) === parent && load<i32>(node, KEY_LENGTH) === length;
    if (isAlike && areEqual(load<usize>(node, KEY), key, length)) return node;
  }
  if (!adds) return 0;
  if (freeKey + length > <usize>(KEYS + KEYS_BYTES)) isFull = true;
  const node = createNode();
  if (!node) return 0;
  store<usize>(node, parent, PARENT);
  store<usize>(node, freeKey, KEY);
  store<i32>(node, length, KEY_LENGTH);
  store<usize>(node, load<usize>(bucket), SAME_BUCKET);
  store<usize>(bucket, node);
  freeKey = copy(freeKey, key, length);
  return node;
}

export function elementsOf(array: usize): usize {
  if (!load<usize>(array, ELEMENTS)) store<usize>(array, createNode(), ELEMENTS);
  return load<usize>(array, ELEMENTS);
}

function createNode(): usize {
  if (freeNode === <usize>(NODES + NODES_BYTES)) isFull = true;
  if (isFull) return 0;
  const node = freeNode;
  freeNode += NODE_BYTES;
  for (let index: usize = 0; index < <usize>NODE_BYTES; index += 16) v128.store(node + index, i8x16.splat(0));
  store<i32>(node, UNWANTED, SPAN);
  return node;
}

function hashKey(parent: usize, key: usize, length: i32): i32 {
  let hash = <u64>parent;
  for (let index = 0; index < length; index += 8) {
    const spare = <u64>max(0, index + 8 - length) * 8;
    hash = (hash ^ (hash >> 29) ^ ((load<u64>(key + index) << spare) >> spare)) * 0x1f3779b97f4a7d;
  }
  return <i32>(((hash ^ (hash >> 31)) * 0x1f3779b97f4a7d) >> 40);
}

function areEqual(a: usize, b: usize, length: i32): bool {
  for (let index = 0; index < length; index += 16) {
    const same = ctz(~i8x16.bitmask(i8x16.eq(v128.load(a + index), v128.load(b + index))));
    if (same < min(16, length - index)) return false;
  }
  return true;
}
