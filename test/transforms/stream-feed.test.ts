import { Readable, Transform } from 'node:stream';
import { from } from 'seamline';
import { describe, expect, test } from 'vitest';

class Overriding extends Transform {
  write(...args) {
    return super.write(...args);
  }
}

describe.each([Transform, Overriding])('a stream of the class $name that writes to itself', (Stream) => {
  const run = (finish) => {
    function transform(line, _, done) {
      if (line.length === 1) this.write(`${line}!`);
      finish(line, done);
    }
    return from(Readable.from([Buffer.from('a\nb\n')]))
      .text()
      .through(() => new Stream({ objectMode: true, transform }))
      .toArray();
  };

  test('gets that chunk after the one in hand', async () => {
    expect(await run((line, done) => done(null, line))).toEqual(['a', 'a!', 'b', 'b!']);
    expect(await run((line, done) => setImmediate(done, null, line))).toEqual(['a', 'a!', 'b', 'b!']);
  });

  test('goes on where that chunk gives no output', async () => {
    expect(await run((line, done) => setImmediate(done, null, line.length === 1 ? line : undefined))).toEqual([
      'a',
      'b',
    ]);
  });
});
