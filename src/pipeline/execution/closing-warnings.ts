import type { Tallies } from '../../chain/tallies.js';
import { quoted } from '../../errors/printable.js';
import { reducerDefinitionOf } from '../../sinks/reducers/index.js';
import type { Plan } from '../planning/plan.js';

/** What a run has changed or never found, and would otherwise keep to itself. */
export function closingWarnings(tallies: Tallies, { reducer }: Plan): string[] {
  const warnings = tallies.unseenFields.map(
    (name) => `The field ${quoted(name)} was in none of the rows that were searched for it. Check its spelling.`,
  );
  const { firstDoubt } = tallies;
  if (firstDoubt) warnings.push(firstDoubt);
  return [...warnings, ...((reducer && reducerDefinitionOf(reducer).warnings?.(reducer, tallies)) ?? [])];
}
