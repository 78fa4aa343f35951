import { parallel } from 'seamline';

export const requests = parallel(import.meta.url, (lines) =>
  lines.parse('access').map((request) => {
    const [, day, month, year, clock] = request.time.toUTCString().split(' ');
    return { hour: `${year}-${month}-${day}T${clock.slice(0, 2)}`, ...request };
  }),
);
