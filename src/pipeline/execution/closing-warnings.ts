import { quoted } from '../../errors/printable.js';
import { isFormula } from '../../text/csv/write-cell.js';
import type { Tallies } from '../../transforms/chain/tallies.js';
import type { Plan } from '../planning/plan.js';

/** What a run has changed or never found, and would otherwise keep to itself. */
export function closingWarnings(tallies: Tallies, { reducer }: Plan): string[] {
  const warnings = tallies.unseenFields.map(
    (name) => `No record that was asked for the field ${quoted(name)} had it. Check its spelling.`,
  );
  const guardsHeader = reducer?.kind === 'serialize' && reducer.escapeFormulas;
  const count = tallies.countOf('escapedFormulas') + ((guardsHeader && reducer.columns?.filter(isFormula).length) || 0);
  if (count > 0) {
    warnings.push(
      `Put a ' before ${count} CSV cell${count === 1 ? '' : 's'} that a spreadsheet would run as a formula. ` +
        'To write cells as they are, set escapeFormulas: false.',
    );
  }
  return warnings;
}
