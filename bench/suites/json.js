import { createReadStream, createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { dataset } from '../harness/datasets.js';
import { contender, race } from '../harness/measure.js';
import { eventFile } from './throughput.js';

/** The events as one array on one line. The answer is the number of warnings. */
function eventArray(lines) {
  return dataset('events-array.json', async (file) => {
    let warnings = 0;
    async function* join(chunks) {
      let rest = '';
      let lead = '[';
      for await (const chunk of chunks) {
        const events = (rest + chunk).split('\n');
        rest = events.pop();
        if (events.length === 0) continue;
        warnings += events.filter((event) => JSON.parse(event).level === 'WARN').length;
        yield lead + events.join(',');
        lead = ',';
      }
      yield ']';
    }
    await pipeline(createReadStream(lines, 'utf8'), join, createWriteStream(file));
    return warnings;
  });
}

export async function json() {
  const lines = await eventFile();
  const array = await eventArray(lines.file);
  const ours = (stage) => [contender(`\`${stage}().where().count()\``, 'seamline', 'countWarnings', stage)];
  const results = [
    // One round of it takes longer than all the others together.
    ...(await race(array, [contender('stream-json', 'peers', 'streamJson')], { rounds: 1 })),
    ...(await race(array, ours('json'), { rounds: 3 })),
    ...(await race({ ...array, file: lines.file }, ours('ndjson'), { rounds: 3 })),
  ];
  return { title: 'Filtering a JSON array of 256 MiB, and the same rows as NDJSON', results };
}
