import type { LogFormat } from './log-format.js';

const PAIR = /\s*([^\s="]+)(?:(=)(?:"([^"\\]*(?:\\.[^"\\]*)*)"|(?!")(\S*)))?(?:\s+|$)/sy;
const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t', '"': '"', '\\': '\\' };

export const logfmt: LogFormat = {
  description: 'a line of logfmt, such as: level=info msg="cache miss" ms=12',
  read(line) {
    const pairs: [string, string][] = [];
    let hasValue = false;
    for (PAIR.lastIndex = 0; PAIR.lastIndex < line.length; ) {
      const match = PAIR.exec(line);
      if (!match) return undefined;
      const [, key, equals, inQuotes, bare = ''] = match;
      hasValue ||= equals !== undefined;
      pairs.push([key, inQuotes === undefined ? bare : readEscapes(inQuotes)]);
    }
    return hasValue ? Object.fromEntries(pairs) : undefined;
  },
};

function readEscapes(text: string): string {
  return text.replace(/\\(?:u([\da-fA-F]{4})|(.))/g, (whole, hex, letter) =>
    hex ? String.fromCharCode(Number.parseInt(hex, 16)) : (ESCAPES[letter] ?? whole),
  );
}
