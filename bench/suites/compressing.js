import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createReadStream, rmSync, statSync } from 'node:fs';
import { installNode } from '../../scripts/install-node.js';
import { MIB } from '../harness/datasets.js';
import { contender, onNode, race, settings } from '../harness/measure.js';
import { outputPath } from '../harness/outputs.js';
import { table } from '../harness/report.js';
import { quarterLog } from './throughput.js';

async function hash(stream) {
  const sha = createHash('sha1');
  for await (const chunk of stream) sha.update(chunk);
  return sha.digest('hex');
}

/** These do not sync what they write, as `toFile` does. */
function peer(command, output) {
  const script = `${command} -c "$1" > "$2" && printf %s "$3"`;
  return {
    label: command,
    isPeer: true,
    command: (file) => ['sh', '-c', script, 'sh', file, output, JSON.stringify(output)],
  };
}

/** Each output is checked by the format's own tool. */
async function raceWriters(log, decoder, entries, rounds) {
  const sizes = [];
  async function readAnswer(path) {
    sizes.push(statSync(path).size);
    const child = spawn(decoder, ['-dc', path], { stdio: ['ignore', 'pipe', 'inherit'] });
    const [digest, [code]] = await Promise.all([hash(child.stdout), once(child, 'close')]);
    rmSync(path);
    return code === 0 && digest;
  }
  const results = await race(log, entries, { readAnswer, rounds });
  const best = Math.min(...results.filter((_, index) => !entries[index].isModule).map(({ seconds }) => seconds));
  return results.map(({ label, seconds, rssMib }, index) => [
    label,
    seconds.toFixed(2),
    `${(best / seconds).toFixed(2)}×`,
    rssMib ? rssMib.toFixed(0) : '',
    (sizes[index] / MIB).toFixed(2),
  ]);
}

export async function compressing() {
  const { file } = await quarterLog();
  const log = { file, answer: await hash(createReadStream(file)) };
  const [gz, zst] = [outputPath('out.log.gz'), outputPath('out.log.zst')];
  const gzip = await raceWriters(log, 'gzip', [
    peer('pigz -6', gz),
    peer('pigz -6 -b 1024', gz),
    { ...contender('`createGzip()`', 'compressing', 'nodeGzip', gz), isPeer: true },
    contender("`toFile('out.log.gz')`", 'compressing', 'seamline', gz),
  ]);
  const ours = onNode(installNode('24'), contender("`toFile('out.log.zst')`, Node 24", 'compressing', 'seamline', zst));
  const zstd = await raceWriters(log, 'zstd', [peer('zstd -3 -T2', zst), ours], Math.min(3, settings.rounds));
  const tableOf = (against, rows) =>
    table(['Way', 'Seconds', `Speed against ${against}`, 'Peak MiB', 'Output MiB'], rows);
  return {
    title: 'Writing a log of 256 MiB as gzip, at level 6',
    text: `${tableOf('the faster pigz', gzip)}\n\nThe same log as zstd, at level 3:\n\n${tableOf('zstd', zstd)}`,
  };
}
