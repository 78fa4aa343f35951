// Counts the requests of an access log by status, and sorts them into one file for each hour.
import { from } from 'seamline';
import { requests } from './jobs/requests.js';

const [file = 'access.log', directory = 'by-hour'] = process.argv.slice(2);
const parsed = from(file).apply(requests);

for (const [status, count] of await parsed.countBy('status')) console.log(status, count);
await parsed.toPartitions(directory, { by: 'hour' });
