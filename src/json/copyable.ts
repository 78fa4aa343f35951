/** Up to V8 11, which is that of Node 20. Later versions copy a row with a private field more slowly than one without. */
const NEEDS_FIELD = Number.parseInt(process.versions.v8, 10) < 12;

/** The field costs a reader of rows about 5%, so a thread adds it only once it has had a stage that may copy them. */
let isWanted = false;

export function expectCopies(): void {
  isWanted = NEEDS_FIELD;
}

class Given {
  constructor(row: object) {
    // biome-ignore lint/correctness/noConstructorReturn: This is how a subclass adds its field to an object that exists.
    return row;
  }
}

class Marked extends Given {
  // @ts-expect-error It is never read.
  // biome-ignore lint/correctness/noUnusedPrivateClassMembers: Its presence is all that matters.
  #mark: undefined;
}

/**
 * Gives a new row a private field, which no code can see. Without one, `{ ...row, more }` makes a hidden class for every
 * result, which takes microseconds, and slows all code that the result then meets.
 */
export function makeCopyable(row: object): object {
  return isWanted ? new Marked(row) : row;
}
