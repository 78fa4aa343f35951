// Joins each stack trace to the line that logged it, and counts the traces by exception.
import { from } from 'seamline';

const [file = 'server.log'] = process.argv.slice(2);

const counts = await from(file, { recordStart: /^\[\d\d:\d\d:\d\d/ })
  .contains('\tat ')
  .parse(/(?<exception>[\w.]+(Exception|Error))\b|$/)
  .countBy('exception');

for (const [exception, count] of counts) console.log(count, exception);
