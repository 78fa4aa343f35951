// Writes the sample files that the examples and the docs use: node samples.js [DIRECTORY]
import { appendFileSync, mkdirSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';

const lines = (count, line, first = 1) =>
  Array.from({ length: count }, (_, index) => `${line(first + index)}\n`).join('');
const clock = (second) => new Date(second * 1000).toISOString().slice(11, 19);

/** Every hundredth line is an ERROR, and every tenth of the others a WARN. */
export function writeSampleLog(path, count) {
  const level = (n) => ['INFO', 'WARN', 'ERROR'][Number(n % 10 === 0) + Number(n % 100 === 0)];
  const line = (n) =>
    `2026-01-01T12:00:00Z ${level(n)} [api-${n % 4}] request ${n} for /orders/${n % 977} was answered in ${n % 250} ms by node ${n % 7}`;
  writeFileSync(path, '');
  for (let done = 0; done < count; done += 50_000)
    appendFileSync(path, lines(Math.min(50_000, count - done), line, done + 1));
  return path;
}

export function writeSamples(directory) {
  const write = (name, content) => writeFileSync(join(directory, name), content);
  mkdirSync(join(directory, 'events'), { recursive: true });
  writeSampleLog(join(directory, 'app.log'), 30_000);

  const event = (id) =>
    JSON.stringify({
      id,
      level: ['DEBUG', 'INFO', 'INFO', 'WARN'][id % 4],
      user: { id: id % 5, name: `user${id % 5}` },
      ms: id % 90,
    });
  write('events.ndjson', lines(1000, event));
  write('events/1.ndjson', lines(500, event));
  write('events/2.ndjson.gz', gzipSync(lines(500, event, 501)));

  const order = (id) =>
    `${id},${['north', 'south'][id % 2]},${id % 3 ? 'paid' : 'open'},${(id * 1.25).toFixed(2)},2026-01-${10 + (id % 20)}`;
  const orders = `id,region,status,amount,date\n${lines(300, order)}`;
  write('orders.csv', orders);
  write('messy-orders.csv', `${orders}301,north,paid,"1,200",2026-01-10\n302,south\n${order(303)}\n`);

  const request = (n) =>
    `192.0.2.${n % 9} - - [17/May/2026:${clock(n * 18)} +0000] "GET /page/${n % 30} HTTP/1.1" ${n % 20 ? 200 : 404} ${n} "-" "curl"`;
  write('access.log', lines(599, request));

  const trace = (n) =>
    `\njava.lang.${n % 10 ? 'IllegalStateException' : 'NullPointerException'}: job ${n}\n\tat Job.run(Job.java:${n})`;
  write(
    'server.log',
    lines(100, (n) => `[${clock(n)}] ${n % 5 ? 'INFO all is well' : `ERROR a job failed${trace(n)}`}`),
  );
  writeContainerLogs(directory);
}

/** As the kubelet lays them out. The first of every ten messages is split in two lines. */
function writeContainerLogs(directory) {
  const message = (n) => {
    const start = `2026-01-01T${clock(n)}Z stdout`;
    return n % 10 === 1 ? `${start} P request ${n} was \n${start} F answered` : `${start} F request ${n} was answered`;
  };
  mkdirSync(join(directory, 'containers'), { recursive: true });
  for (const [namespace, pod] of [
    ['shop', 'web'],
    ['shop', 'db'],
    ['kube-system', 'dns'],
  ]) {
    const folder = join('pods', `${namespace}_${pod}_1f3a`, 'main');
    const link = join(directory, 'containers', `${pod}_${namespace}_main-9c2e.log`);
    mkdirSync(join(directory, folder), { recursive: true });
    writeFileSync(join(directory, folder, '0.log'), lines(20, message));
    rmSync(link, { force: true });
    symlinkSync(join('..', folder, '0.log'), link);
  }
}

if (process.argv[1] && realpathSync(process.argv[1]) === fileURLToPath(import.meta.url))
  writeSamples(process.argv[2] ?? '.');
