// Preloaded with --import. It gives the files of a process inodes past 2^63, which all round to one number, and no births.
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';

// Rounding there is to multiples of 2048. The file of seen inodes keeps the numbers the same from one process to the next.
const FIRST = 2n ** 63n + 2n ** 20n;
const seen = fs.readFileSync(process.env.SEEN_INODES, 'utf8').split('\n');

function enlarge(stats) {
  if (!stats?.isFile()) return stats;
  const own = `${stats.ino}`;
  if (!seen.includes(own)) {
    seen.push(own);
    fs.appendFileSync(process.env.SEEN_INODES, `\n${own}`);
  }
  const inode = FIRST + BigInt(seen.indexOf(own));
  const isExact = typeof stats.ino === 'bigint';
  return Object.assign(
    stats,
    isExact ? { ino: BigInt.asIntN(64, inode), birthtimeNs: 0n } : { ino: Number(inode), birthtimeMs: 0 },
  );
}

const handle = await fs.promises.open(process.execPath);
await handle.close();
for (const [owner, name] of [
  [fs, 'statSync'],
  [fs, 'fstatSync'],
  [fs.promises, 'stat'],
  [Object.getPrototypeOf(handle), 'stat'],
]) {
  const real = owner[name];
  owner[name] = function (...args) {
    const answer = real.apply(this, args);
    return answer instanceof Promise ? answer.then(enlarge) : enlarge(answer);
  };
}
syncBuiltinESMExports();
