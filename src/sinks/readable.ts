import { Readable } from 'node:stream';

/** Like `Readable.from`, except that values from before an error are delivered, and destroying does not wait for one. */
export function toReadable(iterator: AsyncIterator<unknown>, objectMode = true): Readable {
  const readable = new Readable({
    objectMode,
    read() {
      iterator.next().then(
        ({ done, value }) => readable.push(done ? null : value),
        (thrown) => failWhenEmpty(readable, thrown),
      );
    },
    destroy(error, done) {
      Promise.resolve(iterator.return?.()).then(() => done(error), done);
    },
  });
  return readable;
}

/** Destroying a Readable loses what it has buffered, and it has no event for an emptied buffer. */
export function failWhenEmpty(readable: Readable, thrown: unknown): void {
  const failIfEmpty = (wanted = 1): void => {
    if (readable.readableLength < Math.max(1, wanted)) setImmediate(() => readable.destroy(thrown as Error));
  };
  const { read } = readable;
  readable.read = (size) => {
    const value = read.call(readable, size);
    failIfEmpty(value === null ? size : 1);
    return value;
  };
  failIfEmpty();
  // A reader of bytes may be waiting for more than will ever come, which shows once it asks again.
  if (!readable.readableObjectMode) readable.emit('readable');
}
