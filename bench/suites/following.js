import assert from 'node:assert/strict';
import { contender, runOnce } from '../harness/measure.js';
import { outputPath } from '../harness/outputs.js';
import { table } from '../harness/report.js';

const LINES = 20;
const APPENDS = 1000;

/** Runs one scene, which must deliver each of so many lines once, in its log's order, and warn of nothing. */
async function scene(name, lines, ...numbers) {
  const entry = contender(name, 'following', name, ...numbers.map(String));
  const { answer: measured, rssMib } = await runOnce(entry, outputPath(name));
  assert.deepEqual(measured.answer, { inOrder: lines, outOfOrder: 0, warnings: 0 }, `${name} gave a wrong answer`);
  return { ...measured, rssMib };
}

export async function following() {
  const rotated = await scene('rotatedWhileBusy', 3 * 200 * LINES, 200, LINES);
  const beside = await scene('besideBusyFile', 500 * LINES, 500, LINES);
  const many = await scene('manyLogs', 4000 * LINES + APPENDS, 4000, LINES, APPENDS);
  const rows = [
    ['200 logs rotated and compressed while the sink is busy: caught up after', `${rotated.seconds.toFixed(2)} s`],
    [
      '500 idle logs beside another file that gets 100 writes a second: share of one core',
      `${beside.idlePercent.toFixed(1)}%`,
    ],
    ['4,000 logs: first read', `${many.seconds.toFixed(1)} s`],
    ['4,000 logs: idle, share of one core', `${many.idlePercent.toFixed(1)}%`],
    ['4,000 logs: from append to sink, 99th percentile of 1000 lines', `${many.p99Ms} ms`],
    ['4,000 logs: peak memory', `${many.rssMib.toFixed(0)} MiB`],
  ];
  return { title: 'Following many logs', text: table(['Measure', 'Result'], rows) };
}
