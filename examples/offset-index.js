// Notes the offset of every thousandth line, and then reads any line without reading those before it.
import { from } from 'seamline';

const [file = 'app.log', wanted = '12345'] = process.argv.slice(2);
const STEP = 1000;

const index = await from(file)
  .located()
  .filter(({ line }) => line % STEP === 1)
  .map(({ offset }) => offset)
  .toArray();

const linesBefore = Number(wanted) - 1;
const start = index[Math.floor(linesBefore / STEP)];
if (start === undefined) throw new Error(`${file} has no line ${wanted}`);

const [text] = await from(file, { start })
  .skip(linesBefore % STEP)
  .take(1)
  .text()
  .toArray();
console.log(text);
