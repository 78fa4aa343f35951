import { parseDate } from '../csv/dates.js';
import { type LogFormat, unlessDash } from './log-format.js';

/** A request, as `parse('access')` gives it. */
export interface AccessRow {
  client: string | null;
  user: string | null;
  time: Date;
  method: string | null;
  /** With its query, as it was asked for. */
  path: string | null;
  protocol: string | null;
  status: number | null;
  bytes: number | null;
  referrer: string | null;
  agent: string | null;
}

const QUOTED = String.raw`"([^"\\]*(?:\\.[^"\\]*)*)"`;
/** A name may have spaces only after an identity of "-", or one more field in front would shift all the others. */
const WHO = `([^ ]+) (?:- (?!- [^[])([^[]{1,256}?)|[^ ]+ ([^ ]+))`;
/** Any fields may follow the agent. Before it, a quote that does not close is a cut line. */
const REST = `(?: ${QUOTED} ${QUOTED}(?: .*)?|(?: ${QUOTED})?(?: (?!").*)?)`;
const LINE = new RegExp(String.raw`^${WHO} \[([^\]]{1,40})\] ${QUOTED} (\d{3}|-) (\d{1,15}|-)${REST}$`, 's');
const REQUEST = /^([A-Za-z_-]+) (?:(.+) (HTTP\/\d(?:\.\d)?)|(\/.*))$/s;

/** The common and combined formats. ../kernel/assembly/access.ts reads the plainest of these lines alike. */
export const access = {
  description:
    'a line of an access log in the common or combined format, such as: 192.0.2.1 - - [03/Apr/2024:10:00:00 +0000] "GET / HTTP/1.1" 200 512',
  columns: ['client', 'user', 'time', 'method', 'path', 'protocol', 'status', 'bytes', 'referrer', 'agent'],
  read(line: string): unknown[] | undefined {
    const match = LINE.exec(line);
    const time = match && parseDate(match[4], undefined);
    if (!time) return undefined;
    const [, client, spacedUser, user, , request, status, bytes, referrer, agent, loneReferrer] = match;
    const [, method, path, protocol, lonePath] = REQUEST.exec(request) ?? [];
    return [
      unlessDash(client),
      readUser(spacedUser ?? user),
      time,
      unlessDash(method),
      readText(path ?? lonePath),
      unlessDash(protocol),
      status === '-' ? null : Number(status),
      bytes === '-' ? null : Number(bytes),
      readText(referrer ?? loneReferrer),
      readText(agent),
    ];
  },
} satisfies LogFormat;

/** Apache writes an empty name as two quotes. The kernel leaves every name with a quote to this reader. */
function readUser(text: string): string | null {
  return text === '""' ? '' : readText(text);
}

/** Apache and nginx each have their own escape for a quote and a backslash. Other escapes stand for bytes, and stay. */
function readText(text: string | undefined): string | null {
  if (!text?.includes('\\')) return unlessDash(text);
  return text.replace(/\\("|x22|\\|x5[cC])/g, (_, escaped) => (escaped === '"' || escaped === 'x22' ? '"' : '\\'));
}
