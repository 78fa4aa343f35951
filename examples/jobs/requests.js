import { parallel } from 'seamline';

const REQUEST = /^\S+ \S+ \S+ \[(\d\d)\/(\w+)\/(\d{4}):(\d\d)[^\]]*\] "(?:[^"\\]|\\.)*" (\d{3}) /;

export const requests = parallel(import.meta.url, (lines) =>
  lines.text().map((line) => {
    const match = REQUEST.exec(line);
    if (!match) throw new Error('not a line of an access log');
    const [, day, month, year, hour, status] = match;
    return { hour: `${year}-${month}-${day}T${hour}`, status: Number(status), line };
  }),
);
