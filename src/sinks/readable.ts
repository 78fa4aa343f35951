import { Readable } from 'node:stream';

/** Like `Readable.from`, except that values from before an error are delivered, and destroying does not wait for one. */
export function toReadable(iterator: AsyncIterator<unknown>): Readable {
  const readable = new Readable({
    objectMode: true,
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
function failWhenEmpty(readable: Readable, thrown: unknown): void {
  const failIfEmpty = (): void => {
    if (readable.readableLength === 0) setImmediate(() => readable.destroy(thrown as Error));
  };
  const { read } = readable;
  readable.read = (size) => {
    const value = read.call(readable, size);
    failIfEmpty();
    return value;
  };
  failIfEmpty();
}
