import { type LogFormat, unlessDash } from './log-format.js';

/** A message, as `parse('syslog')` gives it. */
export interface SyslogRow {
  /** As it is written, since the older format has no year and no zone. */
  time: string | null;
  host: string | null;
  app: string | null;
  pid: string | null;
  message: string;
}

const PRIORITY = String.raw`(?:<\d{1,3}>)?`;
const ISO_TIME = String.raw`\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\S*`;
const OLD_TIME = String.raw`[A-Z][a-z]{2} [ \d]?\d(?: \d{4})? \d\d:\d\d:\d\d(?:\.\d+)?`;
const STRUCTURED_DATA = String.raw`-|(?:\[[^\]"]*(?:"[^"\\]*(?:\\.[^"\\]*)*"[^\]"]*)*\])+`;
const RFC_5424 = new RegExp(
  String.raw`^${PRIORITY}1 (${ISO_TIME}|-) (\S+) (\S+) (\S+) \S+ (?:${STRUCTURED_DATA})(?: \ufeff?(.*))?$`,
  's',
);
/** With either kind of time, as rsyslog and journalctl write it. A sender may leave out the host, or the tag. */
const RFC_3164 = new RegExp(
  String.raw`^${PRIORITY}(${OLD_TIME}|${ISO_TIME})(?: (\S*[^\s:]|\S*::))?(?: ([^\s:[]+)(?:\[([^\]\s]*)\])?:)?(?: (.*))?$`,
  's',
);

export const syslog: LogFormat = {
  description: 'a line of syslog, such as: Apr  3 10:00:00 web sshd[812]: Accepted key',
  columns: ['time', 'host', 'app', 'pid', 'message'],
  read(line) {
    const match = RFC_5424.exec(line) ?? RFC_3164.exec(line);
    return match ? [...match.slice(1, 5).map(unlessDash), match[5] ?? ''] : undefined;
  },
};
