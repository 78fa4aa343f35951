import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createReadStream, rmSync, statSync } from 'node:fs';
import { MIB } from '../harness/datasets.js';
import { contender, race } from '../harness/measure.js';
import { outputPath } from '../harness/outputs.js';
import { table } from '../harness/report.js';
import { quarterLog } from './throughput.js';

async function hash(stream) {
  const sha = createHash('sha1');
  for await (const chunk of stream) sha.update(chunk);
  return sha.digest('hex');
}

/** pigz does not sync what it writes, as `toFile` does. */
function pigz(output, ...flags) {
  const script = `pigz -6 ${flags.join(' ')} -c "$1" > "$2" && printf %s "$3"`;
  return {
    label: ['pigz -6', ...flags].join(' '),
    isPeer: true,
    command: (file) => ['sh', '-c', script, 'sh', file, output, JSON.stringify(output)],
  };
}

export async function compressing() {
  const { file } = await quarterLog();
  const output = outputPath('out.log.gz');
  const entries = [
    pigz(output),
    pigz(output, '-b', '1024'),
    { ...contender('`createGzip()`', 'compressing', 'nodeGzip', output), isPeer: true },
    contender("`toFile('out.log.gz')`", 'compressing', 'seamline', output),
  ];
  const sizes = [];
  async function gunzip(path) {
    sizes.push(statSync(path).size);
    const child = spawn('gzip', ['-dc', path], { stdio: ['ignore', 'pipe', 'inherit'] });
    const [digest, [code]] = await Promise.all([hash(child.stdout), once(child, 'close')]);
    rmSync(path);
    return code === 0 && digest;
  }
  const results = await race({ file, answer: await hash(createReadStream(file)) }, entries, { readAnswer: gunzip });
  const best = Math.min(results[0].seconds, results[1].seconds);
  const rows = results.map(({ label, seconds, rssMib }, index) => [
    label,
    seconds.toFixed(2),
    `${(best / seconds).toFixed(2)}×`,
    rssMib ? rssMib.toFixed(0) : '',
    (sizes[index] / MIB).toFixed(2),
  ]);
  return {
    title: 'Writing a log of 256 MiB as gzip, at level 6',
    text: table(['Way', 'Seconds', 'Speed against the faster pigz', 'Peak MiB', 'Output MiB'], rows),
  };
}
