import { execFileSync } from 'node:child_process';
import { installNode } from '../../scripts/install-node.js';
import { dataset } from '../harness/datasets.js';
import { contender, onNode, race, settings } from '../harness/measure.js';
import { table } from '../harness/report.js';
import { mainLog, quarterLog } from './throughput.js';

const shell = (script, ...args) => ['sh', '-c', script, 'sh', ...args];
const ours = contender('seamline', 'seamline', 'contains');

/** The script reads the log at $1, and writes $2. */
async function madeBy(name, script, log = mainLog) {
  const { file: source, answer } = await log();
  return dataset(name, (file) => {
    const [command, ...args] = shell(script, source, file);
    execFileSync(command, args);
    return answer;
  });
}

function intoGrep(decoder) {
  return { label: `\`${decoder}\` into grep`, command: (file) => shell(`${decoder} "$1" | grep -c ERROR`, file) };
}

export async function decompressing() {
  const one = await madeBy('large.log.gz', 'pigz -c "$1" > "$2"');
  const parts = await madeBy('large-parts', 'mkdir -p "$2" && split -n l/16 -d "$1" "$2/" && pigz -f "$2"/??');
  const races = [
    ['gzip', one, intoGrep('pigz -dc')],
    ['BGZF', await madeBy('large.log.bgz', 'bgzip -@2 -c "$1" > "$2"'), intoGrep('bgzip -@2 -dc')],
    ['zstd', await madeBy('large.log.zst', 'zstd -q -c "$1" > "$2"'), intoGrep('zstd -dc')],
  ];
  const rows = [];
  const addRow = (label, [peer, own]) =>
    rows.push([
      label,
      own.seconds.toFixed(2),
      own.rssMib.toFixed(0),
      peer.label,
      peer.seconds.toFixed(2),
      `${(peer.seconds / own.seconds).toFixed(2)}×`,
    ]);
  for (const [label, data, peer] of races) addRow(label, await race(data, [peer, ours]));
  const inParts = { ...ours, command: () => ours.command(`${parts.file}/*.gz`) };
  addRow('16 gzip files', await race(one, [{ ...ours, label: 'seamline on the one file' }, inParts]));
  const framed = [
    ['pzstd', 'quarter.log.pzst', 'pzstd -q -p2 -c "$1" > "$2"', 'pzstd -q -p2 -dc'],
    ['zstd in frames of 256 KiB', 'quarter-frames.log.zst', 'split -b 256K --filter "zstd -q" "$1" > "$2"', 'zstd -dc'],
  ];
  for (const [label, name, script, decoder] of framed) {
    const entries = [intoGrep(decoder), onNode(installNode('24'), ours)];
    const rounds = Math.min(3, settings.rounds);
    addRow(
      `${label}, a quarter of the log, Node 24`,
      await race(await madeBy(name, script, quarterLog), entries, { rounds }),
    );
  }
  return {
    title: 'Counting in a compressed log of 1 GiB',
    text: table(['Input', 'Seconds', 'Peak MiB', 'Against', 'Its seconds', 'Speed'], rows),
  };
}
