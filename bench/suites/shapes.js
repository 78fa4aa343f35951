import { log, MIB, oneLine, orders, repeated } from '../harness/datasets.js';
import { CLI, contender, probe, program, race, settings } from '../harness/measure.js';
import { raceTable, table } from '../harness/report.js';
import { mainLog, ripgreps } from './throughput.js';

const WAYS = { '`contains`': 'contains', '`processFile`': 'scanner', job: 'job', '`forEach`': 'forEach' };
const ours = Object.entries(WAYS).map(([label, name]) => contender(label, 'seamline', name));

export async function shapes() {
  const size = 256 * MIB;
  const files = [
    ['lines of 100 bytes', await log('quarter.log', size)],
    ['lines of 10 bytes', await log('short.log', size, { lineLength: 10 })],
    ['lines of 10 KiB', await log('long.log', size, { lineLength: 10_240 })],
    ['non-ASCII text', await log('foreign.log', size, { foreign: true })],
    ['UTF-16', await log('utf16.log', size, { encoding: 'utf16le' }), 'utf16le'],
    ['half the lines matching', await log('half.log', size, { errorShare: 0.5 })],
  ];
  const rows = [];
  for (const [label, data, ...args] of files) {
    const [peer, ...results] = await race(data, [contender('split2', 'peers', 'split2', ...args), ...ours], {
      rounds: 3,
    });
    rows.push([
      label,
      peer.seconds.toFixed(2),
      ...results.map(({ seconds }) => `${(peer.seconds / seconds).toFixed(1)}×`),
    ]);
  }
  const unquoted = await race(await orders('orders-unquoted.csv', size, { quotedShare: 0 }), [
    contender('uDSV', 'peers', 'udsv'),
    contender('`csv().where().stats()`, with no quote in the file', 'seamline', 'paidOrders'),
  ]);
  const text = `${table(['File', 'split2, seconds', ...Object.keys(WAYS)], rows)}\n\n${raceTable(unquoted)}`;
  return { title: 'Other shapes of 256 MiB, as speed against the peer', text };
}

export async function scaling() {
  const small = await mainLog();
  const entries = [...ripgreps, ...ours.slice(0, 3)];
  const one = await race(small, entries, { rounds: 3 });
  const ten = await race(await repeated('huge.log', small, 10), entries, { rounds: 3 });
  const cells = ({ seconds, rssMib }) => [seconds.toFixed(2), Number.isNaN(rssMib) ? '' : rssMib.toFixed(0)];
  const rows = one.map((result, index) => [result.label, ...cells(result), ...cells(ten[index])]);
  const lines = [];
  for (const mib of [15, 60]) lines.push((await race(await oneLine(`line-${mib}.log`, mib * MIB), [ours[0]]))[0]);
  const long = table(
    ['One line of', 'Seconds', 'Peak MiB'],
    lines.map((result, index) => [index ? '60 MiB' : '15 MiB', ...cells(result)]),
  );
  return {
    title: 'From 1 to 10 GiB',
    text: `${table(['Way', '1 GiB, seconds', 'Peak MiB', '10 GiB, seconds', 'Peak MiB'], rows)}\n\n${long}`,
  };
}

export async function startup() {
  const tiny = await log('tiny.log', 1024, { errorShare: 0.3 });
  const entries = [
    { label: '`node -e 0`', command: () => [settings.node, '-e', '0'], hasNoAnswer: true },
    program('`seamline count`', settings.node, CLI, 'count', '--contains', 'ERROR'),
    contender('`contains().count()`', 'seamline', 'contains'),
  ];
  const results = await race(tiny, entries, { rounds: 21 });
  const { threads } = await probe({ ...tiny, answer: tiny.answer * 2 }, 'startsThread');
  const pools = ['bare', 'tinypool', 'piscina'].map((name) => contender(`two threads, ${name}`, 'pools', name));
  results.push(...(await race({ answer: [1, 1] }, pools, { rounds: 21 })));
  const rows = results.map(({ label, seconds }) => [label, (seconds * 1000).toFixed(0)]);
  return {
    title: 'Starting up, on a 1 KiB file',
    text: `${table(['Process', 'Milliseconds'], rows)}\n\nWorker threads that seamline starts for so small a file: ${threads}.`,
  };
}
