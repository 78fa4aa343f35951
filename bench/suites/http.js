import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { contender, race } from '../harness/measure.js';
import { table } from '../harness/report.js';
import { quarterLog } from './throughput.js';

const DELAY_MS = 50;
const LEAST_SHARE = 0.6;
const SMALL = { count: 200, bytes: 19_000, mostSeconds: 3 };

/** Serves `/SET/DELAY/INDEX` from memory, with ranges. The delay comes before each answer, and limits no bandwidth. */
async function serve(sets) {
  const server = createServer((request, response) => {
    const [, set, delayMs, index] = request.url.split('/');
    const whole = sets[set][index];
    const [, first = 0, last = whole.length] = /(\d+)-(\d+)/.exec(request.headers.range ?? '')?.map(Number) ?? [];
    const body = whole.subarray(first, last + 1);
    const headers = { etag: '"one"', 'content-length': body.length };
    if (request.headers.range) headers['content-range'] = `bytes ${first}-${first + body.length - 1}/${whole.length}`;
    const send = () => response.writeHead(request.headers.range ? 206 : 200, headers).end(body);
    if (delayMs === '0') send();
    else setTimeout(send, Number(delayMs));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server;
}

function cutSmallObjects(log) {
  const objects = [];
  for (let start = 0; objects.length < SMALL.count; start += objects.at(-1).length)
    objects.push(log.subarray(start, log.indexOf('\n', start + SMALL.bytes) + 1));
  const lines = objects.join('').split('\n');
  return { objects, answer: lines.filter((line) => line.includes('ERROR')).length };
}

export async function http() {
  const { file, answer } = await quarterLog();
  const log = readFileSync(file);
  const small = cutSmallObjects(log);
  const server = await serve({ large: [log], small: small.objects });
  const both = (label, path, count) =>
    ['seamline', 'plainGets'].map((name) =>
      contender(label, 'http', name, `http://127.0.0.1:${server.address().port}/${path}`, `${count}`),
    );
  try {
    const [near, nearPeer, far, farPeer] = await race({ answer }, [
      ...both('256 MiB, no delay', 'large/0', 1),
      ...both(`256 MiB, ${DELAY_MS} ms`, `large/${DELAY_MS}`, 1),
    ]);
    const [many, manyPeer] = await race(
      { answer: small.answer },
      both(`${SMALL.count} objects of 19 KB, ${DELAY_MS} ms`, `small/${DELAY_MS}`, SMALL.count),
    );
    const share = near.seconds / far.seconds;
    const judge = (isMet) => (isMet ? 'met' : 'NOT MET');
    const rows = [
      [near, nearPeer, ''],
      [
        far,
        farPeer,
        `${share.toFixed(2)}× the speed without; at least ${LEAST_SHARE}×: ${judge(share >= LEAST_SHARE)}`,
      ],
      [many, manyPeer, `under ${SMALL.mostSeconds} s: ${judge(many.seconds < SMALL.mostSeconds)}`],
    ].map(([{ label, seconds, rssMib }, peer, condition]) => [
      label,
      seconds.toFixed(2),
      rssMib.toFixed(0),
      peer.seconds.toFixed(2),
      condition,
    ]);
    return {
      title: 'Counting matching lines over HTTP, from a loopback server that delays each answer',
      text: table(['Input', 'Seconds', 'Peak MiB', 'Plain `http.get`, seconds', 'Condition'], rows),
    };
  } finally {
    server.closeAllConnections();
    server.close();
  }
}
