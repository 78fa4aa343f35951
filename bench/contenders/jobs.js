import { parallel } from '../../dist/index.js';

export const errorLines = parallel(import.meta.url, (lines) => lines.text().filter((line) => line.includes('ERROR')));

export const allLines = parallel(import.meta.url, (lines) => lines.text().map((line) => ({ line })));

export const slim = parallel(import.meta.url, (lines) =>
  lines
    .ndjson()
    .filter((event) => event.level !== 'DEBUG')
    .map((event) => ({ id: event.id, user: event.user.name, ms: event.ms })),
);
