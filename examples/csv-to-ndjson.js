// Typed CSV to NDJSON. A bad row goes to a dead-letter file with its place and its cause, and the run goes on.
import { open } from 'node:fs/promises';
import { from } from 'seamline';

const [file = 'messy-orders.csv', target = 'orders.ndjson', rejects = 'rejects.ndjson'] = process.argv.slice(2);
const deadLetters = await open(rejects, 'w');

function onError({ line, code, message, record }) {
  return deadLetters.appendFile(`${JSON.stringify({ line, code, message, record: record.toString() })}\n`);
}

const { skipped } = await from(file, { onError, maxErrors: 100 })
  .csv({ columns: { id: 'number', region: 'string', amount: 'number', date: 'date' } })
  .toFile(target)
  .finally(() => deadLetters.close());
console.log(`${skipped} bad rows in ${rejects}`);
