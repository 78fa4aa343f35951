import { createHash } from 'node:crypto';
import { createReadStream, rmSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { parse } from 'csv-parse';
import split from 'split2';
import { dataset, randomIntegers, WORDS, writeLines } from './datasets.js';

/** How many rows there are, and the sum of their amounts in cents. */
function tally() {
  return { count: 0, cents: 0 };
}

function addTo(total, cents) {
  total.count++;
  total.cents += cents;
}

/** Sales, with answers for all of them, for the paid ones, and for the two thirds that are not void. */
function sales(name, size, render, head = '') {
  return dataset(name, (file) => {
    const random = randomIntegers();
    const word = () => WORDS[random(WORDS.length)];
    const answer = { all: tally(), paid: tally(), kept: tally() };
    const keys = { shop: new Set(), customer: new Set() };
    const nextLine = (id) => {
      const cents = random(100_000);
      const status = ['paid', 'open', 'void'][random(3)];
      const sale = {
        id,
        date: `2026-01-${10 + random(20)}`,
        customer: `customer${random(100_000)}`,
        shop: `shop-${random(40)}`,
        status,
        amount: cents / 100,
      };
      addTo(answer.all, cents);
      if (status === 'paid') addTo(answer.paid, cents);
      if (status !== 'void') addTo(answer.kept, cents);
      for (const key in keys) keys[key].add(sale[key]);
      return render(sale, random, word);
    };
    writeLines(file, (bytes) => bytes >= size, nextLine, { head });
    return {
      ...answer,
      shop: { ...answer.all, groups: keys.shop.size },
      customer: { ...answer.all, groups: keys.customer.size },
    };
  });
}

export function salesAsCsv(name, size) {
  const render = (sale, random, word) => {
    const note = random(20) === 0 ? `"${word()}, ""${word()}""\n${word()}"` : Array.from({ length: 5 }, word).join(' ');
    return [...Object.values({ ...sale, amount: sale.amount.toFixed(2) }), 1 + random(20), note].join();
  };
  return sales(name, size, render, 'id,date,customer,shop,status,amount,quantity,note\n');
}

export function salesAsNdjson(name, size) {
  return sales(name, size, (sale, random, word) =>
    JSON.stringify({
      ...sale,
      seller: { id: random(1000), name: `${word()}${random(99)}` },
      note: Array.from({ length: 4 }, word).join(' '),
      tags: [word(), word()],
    }),
  );
}

/** As Python writes them, with keys that come and go, arrays of objects, and escapes. */
export function salesAsIrregularNdjson(name, size) {
  const asPython = (value) => {
    if (Array.isArray(value)) return `[${value.map(asPython).join(', ')}]`;
    if (typeof value !== 'object' || value === null) return JSON.stringify(value).replaceAll('é', '\\u00e9');
    return `{${Object.entries(value)
      .map(([key, item]) => `"${key}": ${asPython(item)}`)
      .join(', ')}}`;
  };
  return sales(name, size, ({ id, date, ...sale }, random, word) => {
    const sometimes = (fields) => (random(2) ? fields : {});
    return asPython({
      id,
      ...sometimes({ date }),
      ...sometimes({ coupon: random(4) ? word() : null }),
      ...sale,
      ...sometimes({ note: `${word()} "${word()}"\ncafé ${word()}` }),
      items: Array.from({ length: random(4) }, () => ({
        sku: `${word()}-${random(999)}`,
        n: 1 + random(9),
        ...sometimes({ gift: true }),
      })),
      ...sometimes({ seller: { id: random(1000), ...sometimes({ name: word() }) } }),
    });
  });
}

const tallies = new Map();

/** The tally of the right sales in an output, which is then removed. Peers spell numbers differently, so it is parsed. */
export async function tallyOutput(path, isRight = () => true) {
  const hash = createHash('sha1');
  for await (const chunk of createReadStream(path)) hash.update(chunk);
  const digest = hash.digest('hex');
  if (!tallies.has(digest)) {
    const total = tally();
    const parser = path.endsWith('.csv') ? parse({ columns: true }) : split(JSON.parse);
    await pipeline(
      createReadStream(path),
      parser.on('data', (sale) => isRight(sale) && addTo(total, Math.round(sale.amount * 100))),
    );
    tallies.set(digest, total);
  }
  rmSync(path);
  return tallies.get(digest);
}

/** Requests with their times. The answer is how many took over 4000 ms. */
export function timings(name, size) {
  return dataset(name, (file) => {
    const random = randomIntegers();
    let slow = 0;
    const nextLine = (id) => {
      const ms = random(5000);
      if (ms > 4000) slow++;
      return `${id},2026-01-${10 + random(20)}T10:00:00Z,api-${random(9)},/${WORDS[random(WORDS.length)]}/${random(1000)},200,${ms}`;
    };
    writeLines(file, (bytes) => bytes >= size, nextLine, { head: 'id,time,service,path,status,ms\n' });
    return slow;
  });
}

/** An access log in the combined format. The answer is its most common path, with its count. */
export function accessLog(name, size) {
  return dataset(name, (file) => {
    const random = randomIntegers();
    const hits = new Map();
    const nextLine = () => {
      const page = random(1 + random(5000));
      const path = `/${WORDS[page % WORDS.length]}/articles/${page}/index.html`;
      hits.set(path, (hits.get(path) ?? 0) + 1);
      const time = `${10 + random(19)}/Jan/2026:${10 + random(14)}:${10 + random(50)}:${10 + random(50)} +0100`;
      const agent = `Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/${100 + random(30)}.0.0.0`;
      const referrer = random(3) ? `https://example.com/${WORDS[random(WORDS.length)]}` : '-';
      return `192.0.${random(256)}.${random(256)} - - [${time}] "GET ${path} HTTP/1.1" 200 ${random(90_000)} "${referrer}" "${agent}"`;
    };
    writeLines(file, (bytes) => bytes >= size, nextLine);
    return [...hits].reduce((best, entry) => (entry[1] > best[1] ? entry : best));
  });
}
