// Ships the container logs of a Kubernetes node in batches, and goes on where it was after a restart:
// node container-logs.js [DIRECTORY] [--follow]
// On a node the directory is /var/log/containers, whose files are links into /var/log/pods.
import { appendFile } from 'node:fs/promises';
import { basename } from 'node:path';
import { parseArgs } from 'node:util';
import { from } from 'seamline';

const { values, positionals } = parseArgs({ allowPositionals: true, options: { follow: { type: 'boolean' } } });
const [directory = 'containers'] = positionals;

// The runtime splits a long message into lines that are tagged P, and tags the last F.
const RECORD = /^(?:(?<time>\S+) (?<stream>stdout|stderr) [PF] ?)?(?<text>.*)$/s;
const SPLIT = /\n(?:\S+ std(?:out|err) [PF] ?)?/g;

/** A file that was rotated has its name under /var/log/pods: NAMESPACE_POD_UID/CONTAINER/0.log.DATE. */
function podOf(file) {
  return /[\\/]pods[\\/][^_]+_([^_]+)_/.exec(file)?.[1] ?? basename(file).split('_')[0];
}

function toEvent({ value: { time, stream, text }, file }) {
  return { time, stream, pod: podOf(file), message: text.replace(SPLIT, '') };
}

let shipped = 0;
/** Stands for a request to a log store. After a crash, a batch can come again. */
async function ship(events) {
  await appendFile('shipped.ndjson', events.map((event) => `${JSON.stringify(event)}\n`).join(''));
  shipped += events.length;
}

const controller = new AbortController();
for (const name of ['SIGINT', 'SIGTERM']) process.once(name, () => controller.abort());

try {
  await from([`${directory}/*.log`, '!*_kube-system_*'], {
    follow: { stopAtEnd: !values.follow },
    checkpoint: 'containers.checkpoint',
    recordEnd: /^\S+ \S+ F( |$)/,
    onInvalidText: 'replace',
    onFileError: 'skip',
    signal: controller.signal,
  })
    .parse(RECORD)
    .located()
    .map(toEvent)
    .toBatches(ship, { size: 500, retries: 5 });
} catch (error) {
  if (!controller.signal.aborted) throw error;
}
console.log(`${shipped} events shipped`);
