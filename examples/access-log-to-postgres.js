// Loads an access log in the common or combined format into PostgreSQL, through rotation, restarts and kill -9.
//
//   PGHOST=localhost PGDATABASE=logs node access-log-to-postgres.js access.log [--follow] [--checkpoint path]
//
// Without --follow it returns once caught up, as suits cron. toBatches() may repeat a batch after a crash, so each row
// is keyed by its file's identity and its offset, and a repeat inserts nothing.
import { createHash } from 'node:crypto';
import { readdir } from 'node:fs/promises';
import { basename, dirname, join, parse } from 'node:path';
import { parseArgs } from 'node:util';
import pg from 'pg';
import { from } from 'seamline';

const CREATE = `
  CREATE TABLE IF NOT EXISTS access_log (
    file_id text, byte_offset bigint, client text NOT NULL, at timestamptz NOT NULL, request text NOT NULL,
    status smallint NOT NULL, bytes bigint, PRIMARY KEY (file_id, byte_offset))`;
const INSERT = `
  INSERT INTO access_log
  SELECT * FROM unnest($1::text[], $2::bigint[], $3::text[], $4::timestamptz[], $5::text[], $6::smallint[], $7::bigint[])
  ON CONFLICT DO NOTHING`;

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: { follow: { type: 'boolean' }, checkpoint: { type: 'string' } },
});
const [log] = positionals;
if (positionals.length !== 1) {
  console.error('Usage: node access-log-to-postgres.js <log> [--follow] [--checkpoint <path>]');
  process.exit(2);
}

/** The last entry seen under each file name. */
const latest = new Map();

/**
 * A name does not tell one generation of a log from the next, so a file's identity is the hash of its first entry, which
 * holds a time and survives renaming, copying and compression.
 */
async function identify({ value, file, line, offset }) {
  const previous = latest.get(file);
  const follows = previous?.line === line - 1 && previous.offset < offset;
  const entry = JSON.stringify(value);
  const id = follows ? previous.id : hash(line === 1 ? entry : await findFirstEntry(file, offset, entry));
  latest.set(file, { id, line, offset });
  return id;
}

/** For a run that starts midway. The file may have been rotated since it was read, so it is found by the entry it has. */
async function findFirstEntry(file, offset, entry) {
  const first = (path, start = 0) =>
    from(path, { start, onInvalidText: 'replace', onError() {} })
      .parse('access')
      .take(1)
      .toArray()
      .then(
        ([row]) => JSON.stringify(row),
        () => undefined,
      );
  for (let attempt = 0; attempt < 3; attempt++) {
    const relatives = (await readdir(dirname(file))).filter((name) => name.startsWith(parse(log).name));
    for (const path of [file, ...relatives.map((name) => join(dirname(file), name))]) {
      const head = await first(path);
      if (head && (await first(path, offset)) === entry && (await first(path)) === head) return head;
    }
  }
  // A file that is gone cannot be read a second time, so any identity of its own will do.
  return entry;
}

function hash(text) {
  return createHash('sha256').update(text).digest('hex').slice(0, 32);
}

/** Throws for an entry that PostgreSQL would refuse, since that would fail its whole batch on every try. */
function toColumns({ client, time, method, path, protocol, status, bytes }) {
  if (client === null || status === null) throw new Error('The entry has no client or no status.');
  // As Apache spells it.
  const request = method ? [method, path?.replaceAll('"', '\\"'), protocol].filter(Boolean).join(' ') : '-';
  const withoutNul = (text) => text.replaceAll('\0', '\ufffd');
  return [withoutNul(client), time.toISOString(), withoutNul(request), status, bytes];
}

const stopping = new AbortController();
for (const name of ['SIGINT', 'SIGTERM']) process.once(name, () => stopping.abort());

// A pool connects anew after a failure, which is what lets a retry succeed.
const pool = new pg.Pool({ max: 1 }).on('error', (error) => console.error(error.message));
try {
  await pool.query(CREATE);
  const { totalLines, skipped } = await from(log, {
    checkpoint: flags.checkpoint ?? join(dirname(log), `.${basename(log)}.checkpoint`),
    follow: { stopAtEnd: !flags.follow },
    signal: stopping.signal,
    onInvalidText: 'replace',
    onError: (error) => console.error(`Skipped: ${error.message}`),
  })
    .parse('access')
    .located()
    .map(async (record) => [await identify(record), record.offset, ...toColumns(record.value)])
    .toBatches(
      (rows) =>
        pool.query(
          INSERT,
          rows[0].map((_, column) => rows.map((row) => row[column])),
        ),
      {
        size: 1000,
        maxWaitMs: 200,
        retries: 8,
      },
    );
  console.log(`Read ${totalLines} lines, and skipped ${skipped}.`);
} catch (error) {
  if (!stopping.signal.aborted) throw error;
} finally {
  await pool.end();
}
