import { rmSync } from 'node:fs';
import { contender, probe, race } from '../harness/measure.js';
import { hashOutput, outputPath } from '../harness/outputs.js';
import { table } from '../harness/report.js';
import { eventFile, mainLog, orderFile } from './throughput.js';

export async function bounds() {
  const log = await mainLog();
  const holds = [await probe(await orderFile(), 'longestHold', 'paidOrders')];
  for (const way of ['contains', 'scanner', 'job', 'forEach', 'transform'])
    holds.push(await probe(log, 'longestHold', way));
  const stalled = await probe({ ...log, answer: true }, 'stalledConsumer');
  const slow = await probe({ ...log, answer: 500_000 }, 'slowSink', outputPath('slow.json'));
  const rows = [
    ['Peak memory behind a stalled consumer, with two workers', `${stalled.rssMib.toFixed(0)} MiB`],
    ['Peak memory with a sink about a hundred times slower than the source', `${slow.rssMib.toFixed(0)} MiB`],
    [
      'Longest delay of the event loop, over six ways of counting and summing',
      `${Math.max(...holds.map(({ holdMs }) => holdMs)).toFixed(0)} ms`,
    ],
    [
      'Read by `take(5)` and `contains().take(5)` together',
      `${(await probe({ ...log, answer: 10 }, 'takeFive')).mib.toFixed(1)} MiB`,
    ],
  ];
  return { title: 'Bounds', text: table(['Measure', 'Result'], rows) };
}

export async function ingestion() {
  const checkpoint = outputPath('state.json');
  const target = outputPath('slim.ndjson');
  const cost = async (data, options, name, ...args) => {
    const saving = {
      ...contender('with', 'seamline', name, ...args, JSON.stringify({ checkpoint })),
      before: () => rmSync(checkpoint, { force: true }),
    };
    const [plain, saved] = await race(data, [contender('without', 'seamline', name, ...args), saving], {
      rounds: 9,
      ...options,
    });
    return `${(100 * (1 - plain.seconds / saved.seconds)).toFixed(0)}% (${plain.seconds.toFixed(2)} s, ${saved.seconds.toFixed(2)} s)`;
  };
  const rows = [
    ['Throughput lost to a checkpoint: 1 GiB into `toBatches`', await cost(await mainLog(), {}, 'batches')],
    [
      'Throughput lost to a checkpoint: the NDJSON job into `toFile`',
      await cost(await eventFile(), { readAnswer: hashOutput }, 'reshape', target),
    ],
  ];
  const { p99Ms, idlePercent } = await probe({ file: outputPath('followed.log'), answer: 1000 }, 'following', '1000');
  rows.push(
    ['From append to sink, 99th percentile of 1000 lines', `${p99Ms.toFixed(1)} ms`],
    ['An idle follower, share of one core', `${idlePercent.toFixed(2)}%`],
  );
  return { title: 'Checkpoints and following', text: table(['Measure', 'Result'], rows) };
}
