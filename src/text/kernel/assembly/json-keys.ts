// A node stands for a path into the lines: the root, a key below some node, or the elements of an array. It remembers
// the text that came first inside its object, and the text that came after its value, each from the bracket or comma up
// to the next value. Lines mostly repeat those, and one comparison then checks a key and tells which it is.
import { BUCKET_COUNT, BUCKETS, KEYS, KEYS_BYTES, NODES, NODES_BYTES } from '../memory-map';
import { copy } from './escapes';

// A guess, after its 32 bytes of text.
export const GUESS_MASK = 32;
export const GUESS_LENGTH = 36;
export const GUESS_NODE = 40;
export const GUESS_IS_LOOSE = 44;

// A node.
export const FIRST_GUESS = 0;
export const NEXT_GUESS = 48;
/** Where in a row's entry its span goes, in bytes. Spans that nobody wants go to `UNWANTED`. */
export const SPAN = 96;
/** The number of the object in which the key was last met. */
export const STAMP = 100;
const PARENT = 104;
const KEY = 108;
const KEY_LENGTH = 112;
const SAME_BUCKET = 116;
const ELEMENTS = 120;
/** 1 where a field lies below it, and 3 where one is named "length", which an array has without saying so. */
export const LEADS_ON = 124;
const NODE_BYTES = 128;

export const UNWANTED = -1;
export const ROOT: usize = NODES;

let freeNode: usize = 0;
let freeKey: usize = 0;
let isFull = false;

export function forgetKeys(): usize {
  memory.fill(BUCKETS, 0, BUCKET_COUNT * 4);
  freeNode = NODES;
  freeKey = KEYS;
  isFull = false;
  store<i32>(createNode(), 0, SPAN);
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

/** Text of over 32 bytes cannot be compared at once, so such a guess serves only the line in hand. */
export function storeGuess(guess: usize, text: usize, length: i32, node: usize, isLoose: bool): void {
  v128.store(guess, v128.load(text));
  v128.store(guess, v128.load(text, 16), 16);
  store<i32>(guess, <i32>(((<u64>1) << (<u64>min(length, 32))) - 1), GUESS_MASK);
  if (length > 32) spoilGuess(guess);
  store<i32>(guess, length, GUESS_LENGTH);
  store<usize>(guess, node, GUESS_NODE);
  store<i32>(guess, <i32>isLoose, GUESS_IS_LOOSE);
}

export function isGuessed(guess: usize, text: usize): bool {
  const low = i8x16.bitmask(i8x16.eq(v128.load(guess), v128.load(text)));
  const high = i8x16.bitmask(i8x16.eq(v128.load(guess, 16), v128.load(text, 16)));
  return (~(low | (high << 16)) & load<i32>(guess, GUESS_MASK)) === 0;
}

/** No valid UTF-8 holds this byte. */
function spoilGuess(guess: usize): void {
  store<u8>(guess, 0xff);
  store<i32>(guess, 1, GUESS_MASK);
}

function createNode(): usize {
  if (freeNode === <usize>(NODES + NODES_BYTES)) isFull = true;
  if (isFull) return 0;
  const node = freeNode;
  freeNode += NODE_BYTES;
  spoilGuess(node + FIRST_GUESS);
  spoilGuess(node + NEXT_GUESS);
  v128.store(node, i8x16.splat(0), SPAN);
  v128.store(node, i8x16.splat(0), SPAN + 16);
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
