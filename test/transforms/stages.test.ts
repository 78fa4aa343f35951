import { setTimeout as sleep } from 'node:timers/promises';
import { from } from 'seamline';
import { describe, expect, test } from 'vitest';
import { fileOf, joined, numbered } from '../support/files.js';
import { CUTS, outcome, rejection } from '../support/runs.js';

const LINES = numbered(30);
const throwAt = (bad) => (line) => {
  if (`${line}` === bad) throw new Error('boom');
  return [line];
};

describe.each(CUTS)('with %j', (options) => {
  const read = (lines = LINES) => from(fileOf(joined(lines)), options);

  test('contains and matches keep the records that match', async () => {
    const lines = read(['an ERROR', 'error', '', 'Élan', 'a.c', 'abc']);
    const kept = (pipeline) => pipeline.text().toArray();
    expect(await kept(lines.contains('ERROR'))).toEqual(['an ERROR']);
    expect(await kept(lines.contains(['a.c', Buffer.from('É')]))).toEqual(['Élan', 'a.c']);
    expect(await kept(lines.contains(['error', 'élan'], { ignoreCase: true, invert: true }))).toEqual([
      '',
      'a.c',
      'abc',
    ]);
    expect(await kept(lines.contains('ERROR\nerror'))).toEqual([]);
    expect(await kept(lines.matches(/^a.c$/g))).toEqual(['a.c', 'abc']);
    expect(await kept(lines.text().matches(/./, { invert: true }))).toEqual(['']);
    expect(await lines.contains('').count()).toBe(6);
  });

  test('closures see what they would in a for loop', async () => {
    const calls = [];
    const note = (name) => (line) => calls.push(`${name} ${line}`) && line;
    await read().text().map(note('map')).filter(note('filter')).forEach(note('sink'));
    expect(calls).toEqual(LINES.flatMap((line) => [`map ${line}`, `filter ${line}`, `sink ${line}`]));
  });

  test('take, skip and batch count through the whole input', async () => {
    const lines = read().text();
    expect(await lines.skip(3).take(5).batch(2).toArray()).toEqual([LINES.slice(3, 5), LINES.slice(5, 7), ['line 8']]);
    expect(await lines.batch(7).take(2).toArray()).toEqual([LINES.slice(0, 7), LINES.slice(7, 14)]);
    expect(await lines.take(9).take(4).skip(1).count()).toBe(3);
    expect(await lines.take(0).toArray()).toEqual([]);
    expect(await read().skip(99).count()).toBe(0);
    expect(await lines.take(4).forEach(() => {})).toMatchObject({ stoppedEarly: true, totalLines: 4, totalBytes: 28 });
    expect(await lines.take(99).forEach(() => {})).toMatchObject({ stoppedEarly: false, totalLines: 30 });
  });

  test('take does not see a bad record after its last', async () => {
    const file = fileOf(Buffer.from('a\nb\n\xff\n', 'latin1'));
    expect(await from(file, options).text().take(2).toArray()).toEqual(['a', 'b']);
  });

  test('fold gives each range an accumulator of its own', async () => {
    const append = (lines, line) => lines.push(line) && lines;
    const { totalTasks } = await read().forEach(() => {});
    for (const init of [[], () => []]) {
      const parts = await read().text().fold(init, append).toArray();
      expect([parts.length, parts.flat()]).toEqual([totalTasks, LINES]);
    }
    expect(await read().map(String).fold([], append).toArray()).toEqual([LINES]);
  });

  test('located follows a record through filters and functions', async () => {
    const file = fileOf('a\r\n\nbx\ncx');
    const found = from(file, options)
      .contains('x')
      .text()
      .flatMap((line) => [line, 1]);
    expect(await found.located().toArray()).toEqual([
      { value: 'bx', file, line: 3, offset: 4 },
      { value: 1, file, line: 3, offset: 4 },
      { value: 'cx', file, line: 4, offset: 7 },
      { value: 1, file, line: 4, offset: 7 },
    ]);
  });

  test.each(['map', 'filter', 'flatMap'])('a throw in %s has its place, after the earlier records', async (stage) => {
    for (const concurrency of [1, 4]) {
      const { records, error } = await outcome(read().text()[stage](throwAt('line 9'), { concurrency }));
      expect(records.flat()).toEqual(LINES.slice(0, 8));
      expect(error).toMatchObject({ code: 'ERR_STAGE', line: 9, offset: 56, cause: { message: 'boom' } });
    }
  });
});

test.each([
  ['map', (line) => `${line}!`, LINES.map((line) => `${line}!`)],
  ['filter', (line) => line.endsWith('0'), ['line 10', 'line 20', 'line 30']],
  ['flatMap', (line) => [line, line], LINES.flatMap((line) => [line, line])],
])('an async %s keeps order, with as many calls pending as asked for', async (stage, fn, expected) => {
  for (const concurrency of [undefined, 5]) {
    let [pending, most, calls] = [0, 0, 0];
    const slowly = async (line) => {
      most = Math.max(most, ++pending);
      await sleep(calls++ % 3);
      pending--;
      return fn(line);
    };
    const lines = from(fileOf(joined(LINES))).text();
    expect(await lines[stage](slowly, { concurrency }).toArray()).toEqual(expected);
    expect(most).toBe(concurrency ?? 1);
  }
});

test('flatMap reads an endless iterable no faster than it is taken, and closes it', async () => {
  let [made, isClosed] = [0, false];
  function* count() {
    try {
      for (;;) yield made++;
    } finally {
      isClosed = true;
    }
  }
  const leads = [];
  await from(fileOf('a\n'))
    .flatMap(count)
    .take(5)
    .forEach(async (taken) => leads.push(made - (await sleep(1, taken))));
  expect([leads, isClosed]).toEqual([[1, 1, 1, 1, 1], true]);
});

test('flatMap takes an async iterable, and refuses a string', async () => {
  const lines = from(fileOf('ab\ncd\n')).text();
  const letters = lines.flatMap(async function* (line) {
    yield* line;
  });
  expect(await letters.toArray()).toEqual(['a', 'b', 'c', 'd']);
  expect(await rejection(lines.flatMap(String).count())).toMatchObject({ code: 'ERR_INVALID_VALUE', line: 1 });
});

test('fold copies a Buffer as a Buffer, and refuses a value that a copy would spoil', async () => {
  const lines = from(fileOf('a\n'));
  expect(await lines.fold(Buffer.from('x'), (bytes) => bytes).toArray()).toStrictEqual([Buffer.from('x')]);
  for (const init of [new (class Tally {})(), { add() {} }]) {
    const error = await rejection(lines.fold(init, (tally) => tally).toArray());
    expect(error).toBeInstanceOf(TypeError);
    expect(error.message).toContain('Give a function that makes it');
  }
});

test('a filter that keeps little does not pin its block', async () => {
  const lines = from(fileOf(joined(numbered(50_000))));
  for (const kept of [lines.contains('line 49999'), lines.filter((line) => `${line}` === 'line 49999')]) {
    const [line] = await kept.toArray();
    expect(`${line}`).toBe('line 49999');
    expect(line.buffer.byteLength).toBeLessThanOrEqual(Buffer.poolSize);
  }
});

test('a pipeline is immutable, and can be run again', async () => {
  const [options, flags] = [{ toLine: 2 }, { invert: false }];
  const lines = from(fileOf('a\nab\nac\n'), options).contains('a', flags);
  lines.take(1);
  options.toLine = 1;
  flags.invert = true;
  expect(await Promise.all([lines.count(), lines.count()])).toEqual([2, 2]);
});

test('apply calls a plain function at once, with its params', async () => {
  const first = (lines, count) => lines.text().take(count);
  expect(await from(fileOf('a\nb\n')).apply(first, 1).toArray()).toEqual(['a']);
});

test('explain says where each stage runs, and opens nothing', () => {
  const pipeline = from('missing.log', { workers: 2 })
    .contains('a')
    .through(() => {})
    .map(String)
    .fold(0, Math.max);
  expect(pipeline.explain().split('\n')).toEqual([
    'read in ranges, and split into records',
    'per range, on 2 workers: contains()',
    'per range, on the calling thread: through(factory)',
    'once, in file order, on the calling thread: map() → fold()',
  ]);
});

test.each([
  [(lines) => lines.contains(/a/), 'use matches()'],
  [(lines) => lines.matches('a'), 'use contains()'],
  [(lines) => lines.contains('a', { ignorecase: true }), 'Did you mean "ignoreCase"?'],
  [(lines) => lines.contains('a', null), 'The options of contains() must be an object'],
  [(lines) => lines.map(), 'map() must be a function'],
  [(lines) => lines.map(String, { concurrency: 0 }), 'concurrency of map()'],
  [(lines) => lines.take(-1), 'take() must be a whole number of at least 0'],
  [(lines) => lines.skip(), 'skip() must be a whole number'],
  [(lines) => lines.batch(0), 'batch() must be a whole number of at least 1'],
  [(lines) => lines.batch(2).located(), 'located() cannot follow batch()'],
  [(lines) => lines.fold(0, Math.max).located(), 'located() cannot follow fold()'],
  [(lines) => lines.through(new TransformStream()), 'Duplex.fromWeb()'],
])('refuses %s', async (build, message) => {
  const error = await rejection(build(from(fileOf('a\n'))).count());
  expect(error).toBeInstanceOf(TypeError);
  expect(error.message).toContain(message);
});

test('a list of needles finds what its needles find', async () => {
  const lines = ['k', 'K', '\u212a', 'é', 'É', 'ſ', 'S', 'none'];
  const needles = ['k', 'é', 's', 'ſ', Buffer.from('K'), Buffer.from('É')];
  const sources = [from(fileOf(joined(lines))), from(fileOf(Buffer.from(`\ufeff${joined(lines)}`, 'utf16le')))];
  for (const source of sources.flatMap((plain) => [plain, plain.text(), plain.map((line) => line)])) {
    const find = (list) => source.contains(list, { ignoreCase: true }).text().toArray();
    const alone = await Promise.all(needles.map(find));
    for (const [a, b] of needles.flatMap((_, a) => needles.slice(0, a).map((_, b) => [a, b]))) {
      expect(await find([needles[a], needles[b]])).toEqual(
        lines.filter((line) => [...alone[a], ...alone[b]].includes(line)),
      );
    }
  }
});
