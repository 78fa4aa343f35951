import { PassThrough, Transform, Writable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { fanOut } from '../fixtures/jobs/jobs.js';
import { joined, numbered, scratch } from '../support/files.js';
import { propertyOptions } from '../support/runs.js';

// The model is a list of strings, with FAULT where a record was bad.
const FAULT = Symbol('fault');
const each = (fn) => (items) => items.flatMap((item) => (item === FAULT ? [item] : fn(item)));
const same = (items) => items;
const twice = each((item) => [item, item]);

/** The index just past the first `count` values; past the end where there are fewer. */
function indexAfter(items, count) {
  let seen = 0;
  return items.findIndex((item) => item !== FAULT && ++seen === count) + 1 || items.length + 1;
}

function doubler() {
  return new Transform({
    objectMode: true,
    transform(line, _, done) {
      this.push(line);
      setImmediate(done, null, line);
    },
  });
}

async function* copy(source) {
  for await (const value of source) yield await nextTurn(value);
}

/** Each is a stage, and what it does to the model. */
const STAGES = {
  contains: (n) => [
    (lines) => lines.contains(`${n}`, { invert: true }),
    each((item) => (item.includes(`${n}`) ? [] : [item])),
  ],
  text: () => [(lines) => lines.text(), same],
  job: () => [(lines) => lines.apply(fanOut, 2), each((item) => [`${item} 0`, `${item} 1`])],
  map: (concurrency) => [(lines) => lines.map((line) => nextTurn(line), { concurrency }), same],
  flatMap: (concurrency) => [(lines) => lines.flatMap((line) => copy([line, line]), { concurrency }), twice],
  throwing: (n) => [
    (lines) =>
      lines.map((line) => (`${line}`.includes(`1${n}`) ? Promise.reject(new Error('boom')) : line), { concurrency: n }),
    each((item) => [item.includes(`1${n}`) ? FAULT : item]),
  ],
  factory: () => [(lines) => lines.through(doubler), twice],
  transform: () => [(lines) => lines.through(doubler()), twice],
  bytes: () => [(lines) => lines.through(() => new PassThrough()), same],
  generator: () => [(lines) => lines.through(copy), same],
  take: (n) => [(lines) => lines.take(n * 5), (items) => items.slice(0, indexAfter(items, n * 5))],
  skip: (n) => [
    (lines) => lines.skip(n),
    (items) => items.filter((item, index) => item === FAULT || index >= indexAfter(items, n)),
  ],
};

const SINKS = {
  forEach: (lines, seen) => lines.forEach((line) => nextTurn(seen.push(`${line}`))),
  async iterate(lines, seen) {
    for await (const line of lines) seen.push(`${line}`);
  },
  readable: (lines, seen) => lines.toReadable().forEach((line) => nextTurn(seen.push(`${line}`))),
  to(lines, seen) {
    const write = (chunk, _, done) => setImmediate(done, null, seen.push(...`${chunk}`.split('\n').slice(0, -1)));
    return lines.to(new Writable({ write, highWaterMark: 8 }));
  },
};

test('any chain of stages gives what it would on an array', async () => {
  const directory = scratch();
  const cases = fc.record({
    count: fc.nat(40),
    stages: fc.array(fc.tuple(fc.constantFrom(...Object.keys(STAGES)), fc.integer({ min: 1, max: 5 })), {
      maxLength: 5,
    }),
    sink: fc.constantFrom(...Object.keys(SINKS)),
    options: fc.record({
      chunkSize: fc.constantFrom(16, 100, undefined),
      readSize: fc.constantFrom(11, undefined),
      concurrency: fc.constantFrom(1, 3, undefined),
      workers: fc.constantFrom(0, 0, 0, 1),
      onError: fc.constantFrom('throw', 'skip'),
    }),
  });
  const agrees = async ({ count, stages, sink, options }) => {
    let items = numbered(count);
    let lines = from(directory.write('input.log', joined(items)), options);
    for (const [name, n] of stages) {
      const [add, model] = STAGES[name](n);
      [lines, items] = [add(lines), model(items)];
    }
    const fails = options.onError === 'throw' && items.includes(FAULT);
    const expected = fails ? items.slice(0, items.indexOf(FAULT)) : items.filter((item) => item !== FAULT);
    const seen = [];
    const code = await SINKS[sink](lines, seen).then(
      () => undefined,
      (error) => error.code ?? error,
    );
    expect([seen, code]).toEqual([expected, fails ? 'ERR_STAGE' : undefined]);
  };
  await fc.assert(fc.asyncProperty(cases, agrees), { ...propertyOptions(150), timeout: 15_000 });
});
