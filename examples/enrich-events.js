// Many NDJSON files, some of them gzipped, through a job with an async lookup, into one file in their order.
import { from } from 'seamline';
import { enrich } from './jobs/enrich.js';

const [pattern = 'events/*.ndjson*', target = 'enriched.ndjson'] = process.argv.slice(2);

const { totalLines } = await from(pattern).apply(enrich, { drop: 'DEBUG' }).toFile(target);
console.log(`${totalLines} events read into ${target}`);
