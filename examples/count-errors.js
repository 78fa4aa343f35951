// Counts the lines that hold ERROR, on every core that it pays to use.
import { from } from 'seamline';

const [file = 'app.log'] = process.argv.slice(2);

console.log(await from(file).contains('ERROR').count());
