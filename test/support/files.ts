import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from './test-end';

/** A directory that lasts as long as the test. */
export function scratch() {
  const root = mkdtempSync(join(tmpdir(), 'seamline-'));
  onTestFinished(() => rmSync(root, { recursive: true, force: true }));
  const path = (name = '') => join(root, name);
  return {
    path,
    list: (name = '') => readdirSync(path(name)).sort(),
    write(name, content) {
      mkdirSync(dirname(path(name)), { recursive: true });
      writeFileSync(path(name), content);
      return path(name);
    },
  };
}

export function fileOf(content, name = 'input.log') {
  return scratch().write(name, content);
}

export function numbered(count, line = (number) => `line ${number}`) {
  return Array.from({ length: count }, (_, index) => line(index + 1));
}

export function joined(lines) {
  return lines.map((line) => `${line}\n`).join('');
}

/** A header and many numbered lines, made in batches whose strings die young and so cost little to collect. */
export function bytesOfLines(header, count, line) {
  const batches = [Buffer.from(`${header}\n`)];
  for (let done = 0; done < count; done += 1000)
    batches.push(Buffer.from(joined(numbered(Math.min(1000, count - done), (number) => line(done + number)))));
  return Buffer.concat(batches);
}
