import { from } from 'seamline';
import { expect, test } from 'vitest';
import { fileOf, joined, numbered } from '../support/files';
import { runScript } from '../support/runs';

const LINES = numbered(300_000, (number) => `${number % 100 === 0 ? 'ERROR' : 'INFO'} ${number} ${'x'.repeat(60)}`);
const CONTENT = Buffer.from(joined(LINES));
const KEPT = LINES.filter((line) => line.startsWith('ERROR'));

test.each([0, 2])('slices stay valid while leased buffers are refilled, on %i workers', async (workers) => {
  const lines = from(fileOf(CONTENT), { workers });
  const kept = [await lines.contains('ERROR').toArray(), await lines.contains('x').toArray(), await lines.toArray()];
  await lines.contains('INFO').count();
  const spell = (slices, texts) =>
    slices.length === texts.length && texts.every((text, at) => slices[at].toString() === text);
  expect(kept.map((slices, index) => spell(slices, index === 0 ? KEPT : LINES))).toEqual([true, true, true]);
});

test.each([
  "lines.contains('ERROR')",
  "lines.contains('ERROR').text()",
  "lines.filter((line) => line.includes('ERROR'))",
  "lines.text().filter((line) => line.startsWith('ERROR'))",
  'lines.text().matches(/ERROR/)',
])('what %s keeps does not pin the file', async (pipeline) => {
  const script = `
    import { from } from 'seamline';
    const lines = from(process.argv[1], { workers: 0 });
    const used = async () => {
      for (let round = 0; round < 3; round++) await new Promise((done) => setTimeout(() => done(gc()), 10));
      return process.memoryUsage().heapUsed + process.memoryUsage().arrayBuffers;
    };
    await lines.count();
    const before = await used();
    const kept = await ${pipeline}.toArray();
    console.log(JSON.stringify([(await used()) - before, kept.length]));`;
  const [bytes, count] = JSON.parse((await runScript(script, ['--expose-gc'], fileOf(CONTENT))).stdout);
  expect(count).toBe(KEPT.length);
  expect(bytes).toBeLessThan(CONTENT.length / 5);
});
