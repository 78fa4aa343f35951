import { createHash } from 'node:crypto';
import {
  closeSync,
  createReadStream,
  createWriteStream,
  existsSync,
  mkdirSync,
  openSync,
  readFileSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';
import { createGzip } from 'node:zlib';

export const MIB = 1024 * 1024;
export const DIRECTORY = process.env.BENCH_DATA ?? fileURLToPath(new URL('../data', import.meta.url));

export const WORDS =
  'request served cache miss retry Error upstream READ user session token queue worker flush commit'.split(' ');
const FOREIGN_WORDS = 'requête été Größe ошибка запрос 処理 完了 要求 café naïve'.split(' ');

/** Each generator works out the right answer as it writes, so no contender is trusted for it. */
export async function dataset(name, generate) {
  const file = join(DIRECTORY, name);
  if (!existsSync(`${file}.json`)) {
    console.error(`Generating ${name}`);
    mkdirSync(DIRECTORY, { recursive: true });
    writeFileSync(`${file}.json`, JSON.stringify(await generate(file)));
  }
  return { file, answer: JSON.parse(readFileSync(`${file}.json`, 'utf8')) };
}

export function randomIntegers() {
  let state = 12345;
  return (limit) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * limit);
  };
}

export function writeLines(file, isEnough, nextLine, { head = '', encoding = 'utf8' } = {}) {
  const fd = openSync(file, 'w');
  let bytes = writeSync(fd, Buffer.from(head, encoding));
  for (let lines = 0; !isEnough(bytes, lines); ) {
    let text = '';
    while (text.length < 1000 * 64 && !isEnough(bytes + text.length, lines)) text += `${nextLine(lines++)}\n`;
    bytes += writeSync(fd, Buffer.from(text, encoding));
  }
  closeSync(fd);
}

/** A log whose answer is the number of lines with ERROR. */
export function log(name, size, { lineLength = 100, errorShare = 0.01, foreign = false, encoding = 'utf8' } = {}) {
  return dataset(name, (file) => {
    const random = randomIntegers();
    const words = foreign ? [...WORDS, ...FOREIGN_WORDS] : WORDS;
    let errors = 0;
    const nextLine = (number) => {
      const isError = random(10_000) < errorShare * 10_000;
      if (isError) errors++;
      const level = isError ? 'ERROR' : ['INFO', 'DEBUG', 'WARN'][random(3)];
      if (lineLength < 40) return `${level} ${1000 + random(9000)}`;
      let line = `2026-01-01T${10 + random(14)}:${10 + random(50)}:${10 + random(50)}Z ${level} [api-${random(9)}] id=${number}`;
      for (const length = lineLength - 24 + random(40); line.length < length; )
        line += ` ${words[random(words.length)]}`;
      return line;
    };
    writeLines(file, (bytes) => bytes >= size, nextLine, { encoding, head: encoding === 'utf8' ? '' : '\ufeff' });
    return errors;
  });
}

/**
 * A log whose answer is the number of errors of the services 10 to 19. One line in a hundred is an error, and most of
 * those are near misses, such as `ERROR svc-1 id`, `ERROR svc-104 id` and `ERROR svc-12 trace`.
 */
export function serviceLog(name, size) {
  return dataset(name, (file) => {
    const random = randomIntegers();
    let errors = 0;
    const nextLine = (number) => {
      const level = random(100) === 0 ? 'ERROR' : ['INFO', 'DEBUG', 'WARN'][random(3)];
      const service = random(4) === 0 ? random(200) : random(30);
      const key = random(5) === 0 ? 'trace' : 'id';
      if (level === 'ERROR' && service >= 10 && service <= 19 && key === 'id') errors++;
      let line = `2026-01-01T${10 + random(14)}:${10 + random(50)}:${10 + random(50)}Z ${level} svc-${service} ${key}=${number}`;
      for (const length = 76 + random(40); line.length < length; ) line += ` ${WORDS[random(WORDS.length)]}`;
      return line;
    };
    writeLines(file, (bytes) => bytes >= size, nextLine);
    return errors;
  });
}

export function repeated(name, { file: source, answer }, times) {
  return dataset(name, async (file) => {
    for (let count = 0; count < times; count++)
      await pipeline(createReadStream(source), createWriteStream(file, { flags: count ? 'a' : 'w' }));
    return answer * times;
  });
}

export function gzipped(name, { file: source, answer }) {
  return dataset(name, (file) =>
    pipeline(createReadStream(source), createGzip(), createWriteStream(file)).then(() => answer),
  );
}

export function oneLine(name, size) {
  return dataset(name, (file) => {
    writeFileSync(file, `${'x'.repeat(size)} ERROR\n`);
    return 1;
  });
}

/** Events whose answer is the hash of the reshaped ones that are not DEBUG. */
export function events(size) {
  return dataset('events.ndjson', (file) => {
    const random = randomIntegers();
    const hash = createHash('sha1');
    const nextLine = (id) => {
      const level = ['DEBUG', 'INFO', 'INFO', 'WARN'][random(4)];
      const user = { id: random(100_000), name: `user${random(100_000)}` };
      const message = Array.from({ length: 6 }, () => WORDS[random(WORDS.length)]).join(' ');
      const event = {
        id,
        time: 1767225600000 + id,
        level,
        user,
        message,
        ms: random(100_000) / 100,
        tags: [WORDS[random(9)], WORDS[random(9)]],
      };
      if (level !== 'DEBUG') hash.update(`${JSON.stringify({ id, user: user.name, ms: event.ms })}\n`);
      return JSON.stringify(event);
    };
    writeLines(file, (bytes) => bytes >= size, nextLine);
    return hash.digest('hex');
  });
}

/** Orders whose answer is the count, and the sum in cents, of the paid ones. */
export function orders(name, size, { quotedShare }) {
  return dataset(name, (file) => {
    const random = randomIntegers();
    const paid = { count: 0, cents: 0 };
    const nextLine = (id) => {
      const status = ['paid', 'open', 'void'][random(3)];
      const cents = random(100_000);
      if (status === 'paid') Object.assign(paid, { count: paid.count + 1, cents: paid.cents + cents });
      const words = Array.from({ length: 5 }, () => WORDS[random(WORDS.length)]);
      const note =
        random(100) < quotedShare * 100
          ? `"${words[0]}, ""${words[1]}""\n${words.slice(2).join(' ')}"`
          : words.join(' ');
      return [
        id,
        `2026-01-${10 + random(20)}`,
        `customer${random(100_000)}`,
        ['DE', 'US', 'JP', 'BR'][random(4)],
        status,
        (cents / 100).toFixed(2),
        1 + random(20),
        note,
      ].join(',');
    };
    writeLines(file, (bytes) => bytes >= size, nextLine, {
      head: 'id,date,customer,country,status,amount,quantity,note\n',
    });
    return paid;
  });
}

/** The One Billion Row Challenge's format. The answer sums each station's count, min, max and sum, in tenths. */
export function measurements(rows) {
  return dataset('measurements.txt', (file) => {
    const random = randomIntegers();
    const letter = () => 'abcdefghijklmnopqrstuvwxyzé'[random(27)];
    const stations = Array.from({ length: 413 }, (_, index) => ({
      name: `${Array.from({ length: 2 + random(9) }, letter).join('')}${index}`,
      min: 999,
      max: -999,
    }));
    let sum = 0;
    const nextLine = () => {
      const station = stations[random(stations.length)];
      const tenths = random(400) + random(400) - 250;
      station.min = Math.min(station.min, tenths);
      station.max = Math.max(station.max, tenths);
      sum += tenths;
      return `${station.name};${(tenths / 10).toFixed(1)}`;
    };
    writeLines(file, (_, lines) => lines >= rows, nextLine);
    return {
      stations: stations.length,
      rows,
      sum,
      spread: stations.reduce((total, { min, max }) => total + max - min, 0),
    };
  });
}
