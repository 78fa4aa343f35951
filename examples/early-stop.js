// Two ways to stop reading once the answer is known.
import { from, processFile } from 'seamline';

const [file = 'app.log'] = process.argv.slice(2);

const firstThree = await from(file).contains('ERROR').located().take(3).toArray();
console.log(`errors on lines ${firstThree.map(({ line }) => line).join(', ')}`);

const { stoppedEarly, totalLines } = await processFile(file, { onLine: (line) => !line.includes('ERROR') });
console.log(stoppedEarly ? `stopped at line ${totalLines}` : 'no error');
