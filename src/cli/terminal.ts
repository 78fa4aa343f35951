import type { Writable } from 'node:stream';
import { escapeForTerminal } from '../sinks/output/terminal-output.js';

const STYLES = { bold: 1, dim: 2, cyan: 36 };
const EIGHTHS = ' ▏▎▍▌▋▊▉';
const WIDE =
  /[\p{Script=Han}\p{Script=Hiragana}\p{Script=Hangul}\p{Emoji_Presentation}\u3000-\u30ff\uff01-\uff60\uffe0-\uffe6]/u;

export function paint(text: string, style: keyof typeof STYLES): string {
  return process.env.NO_COLOR || process.env.TERM === 'dumb' || text === ''
    ? text
    : `\x1b[${STYLES[style]}m${text}\x1b[0m`;
}

/** A bar of up to `width` columns, in eighths of one. */
export function drawBar(share: number, width: number): string {
  const eighths = Math.max(share > 0 ? 1 : 0, Math.round(Math.min(1, share) * width * 8));
  return '█'.repeat(eighths >> 3) + EIGHTHS[eighths & 7].trim();
}

/** The columns that text takes: two for East Asian letters and emoji, none for an accent. */
export function widthOf(text: string): number {
  if (/^[ -~]*$/.test(text)) return text.length;
  const characters = Array.from(new Intl.Segmenter().segment(text), ({ segment }) => segment);
  return characters.reduce((width, character) => width + (WIDE.test(character) ? 2 : 1), 0);
}

export function cutToWidth(text: string, width: number): string {
  if (widthOf(text) <= width) return text;
  let kept = '';
  for (const { segment } of new Intl.Segmenter().segment(text)) {
    if (widthOf(kept + segment) >= width) break;
    kept += segment;
  }
  return `${kept}…`;
}

export function padToWidth(text: string, width: number, alignsRight: boolean): string {
  const space = ' '.repeat(width - widthOf(text));
  return alignsRight ? space + text : text + space;
}

export function formatBytes(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return power === 0 ? `${Math.round(bytes)} B` : `${(bytes / 1024 ** power).toFixed(1)} ${'KMGT'[power - 1]}iB`;
}

/** Standard output, which on a terminal shows control characters in place of obeying them. */
export function safeStdout(): Writable {
  return process.stdout.isTTY ? escapeForTerminal(process.stdout) : process.stdout;
}

export function print(text: string): Promise<void> {
  return new Promise((resolve, reject) => process.stdout.write(text, (error) => (error ? reject(error) : resolve())));
}

let lastWarning = '';

export function hasJustWarnedOf(text: string): boolean {
  return lastWarning.includes(text);
}

export function warn(message: string): void {
  lastWarning = message;
  process.stderr.write(`warning: ${message}\n`);
}
