import { DUMP_ADVICE } from '../csv/explain-width.js';
import { quoted } from '../errors/printable.js';
import type { CsvDialect, CsvReading } from '../text/layout/csv-dialect.js';
import { separatorOption } from './other-separator.js';

interface SeparatorGuess {
  separator: string;
  /** Another separator that fits as well. */
  rival: string | undefined;
  /** Advice, where the columns seem to be set apart by spaces. */
  spacing: string | undefined;
}

/** Adds the doubts about how cells are set apart. A likelier separator comes first, since it would explain the rest. */
export function withSeparatorWarnings(
  others: readonly string[],
  { separator, rival, spacing }: SeparatorGuess,
  { separatorAdvice, seemsEscaped, names }: CsvDialect,
  reading: CsvReading,
): string[] {
  const warnings = [...others];
  if (separatorAdvice) warnings.unshift(`${separatorAdvice}; if not, set ${separatorOption(separator)}.`);
  else if (spacing)
    warnings.push(`Read the file as one column. ${spacing}; to confirm one column, set separator: ','.`);
  // Where rows may have any width, no error will point out the escapes.
  if (seemsEscaped && (!names || reading.isRagged) && !reading.strict && !reading.confirms.quote)
    warnings.push(`${DUMP_ADVICE}; if it is data, set quote: '"'.`);
  if (rival)
    warnings.push(
      `Took ${quoted(separator)} for the separator, though ${quoted(rival)} fits as well. Set separator to settle it.`,
    );
  return warnings;
}
