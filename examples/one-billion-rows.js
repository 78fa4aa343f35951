// The One Billion Row Challenge: min, mean and max for each station. Without a file, a small one is generated.
import { writeFileSync } from 'node:fs';
import { from } from 'seamline';

function generate(path, rows) {
  const stations = ['Hamburg', 'Ségou', 'Adelaide'];
  const row = (_, n) => `${stations[n % 3]};${(((n * 37) % 400) / 10 - 10 + (n % 3)).toFixed(1)}\n`;
  writeFileSync(path, Array.from({ length: rows }, row).join(''));
  return path;
}

const [file = generate('measurements.txt', 600_000)] = process.argv.slice(2);

const stations = await from(file)
  .csv({ header: ['station', 'temperature'], separator: ';', quote: false, trim: false })
  .stats('temperature', { by: 'station' });

const describe = ([name, { min, max, sum, count }]) => {
  // In whole tenths, so that a mean that lies halfway is rounded up, as the challenge asks.
  const mean = Math.round(Math.round(sum * 10) / count) / 10;
  return `${name}=${[min, mean, max].map((value) => (value + 0).toFixed(1)).join('/')}`;
};
const sorted = [...stations].sort(([a], [b]) => (a < b ? -1 : 1));
console.log(`{${sorted.map(describe).join(', ')}}`);
