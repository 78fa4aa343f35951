// Each range counts into a context of its own, and the results are merged in file order.
import { processFile } from 'seamline';

const [file = 'app.log'] = process.argv.slice(2);
let warnings = 0;

const { totalLines } = await processFile(
  file,
  {
    createContext: () => ({ hits: 0 }),
    onLine(line, context) {
      if (line.includes('WARN')) context.hits++;
    },
    // A slow finalize, such as a write to a database, would hold back the reading.
    finalize: async (context) => context.hits,
  },
  {
    merge(hits) {
      warnings += hits;
    },
  },
);

console.log(`${warnings} warnings in ${totalLines} lines`);
