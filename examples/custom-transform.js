// A Transform of your own, one for each range, that gets each line as a Buffer slice.
import { Transform } from 'node:stream';
import { from } from 'seamline';

const [file = 'app.log', target = 'messages.log'] = process.argv.slice(2);

function dropTimestamp() {
  return new Transform({
    objectMode: true,
    transform: (line, _encoding, done) => done(null, line.subarray(line.indexOf(' ') + 1)),
  });
}

const { totalLines } = await from(file).through(dropTimestamp).toFile(target);
console.log(`${totalLines} lines written to ${target}`);
