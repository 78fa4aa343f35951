import { quoted } from '../errors/printable.js';
import { escapesAnywhere, separatorOf } from '../kernel/csv-syntax.js';
import type { CsvDialect } from '../text/layout/csv-dialect.js';

/** As psql, sqlcmd and Oracle print below a result: `(2 rows)`, `(2 rows affected)`, `2 rows selected.` */
export const ROW_COUNT = /^(\(\d+( \p{L}+){1,2}\)|\d+ rows? selected\.)$/u;
const DRAWN_LINE = /^(?=[-+=| ]+$)[+|]?(---|===)/;
export const DUMP_ADVICE =
  "A backslash seems to escape what follows, as in a database dump. Set escape: '\\\\' and quote: false, with nulls: ['\\\\N'] for its nulls";

/** Why a row has another width than the header: the likeliest cause, and the option that then reads the file. */
export function explainWidth(text: string, width: number, dialect: CsvDialect): string {
  const { names = [], syntax, seemsEscaped, shortHeaderEnd, secondTable, rivalStart } = dialect;
  const fact = `The row has ${width} field${width === 1 ? '' : 's'} where the header has ${names.length}.`;
  const separator = separatorOf(syntax);
  if (dialect.separatorAdvice) return `${fact} ${dialect.separatorAdvice}.`;
  if (text === secondTable?.header) {
    const { linesAbove } = secondTable;
    return `${fact} It seems to start another table. To read that, set skipLines: ${linesAbove}; to end before it, set toLine: ${linesAbove}.`;
  }
  const [mark] = /^(#|\/\/|--(?= )|%|;(?= ))/.exec(text) ?? [];
  if (mark && !syntax.comment && mark !== separator)
    return `${fact} It looks like a comment. To pass over such lines, set comment: '${mark}'.`;
  const [drawn] = DRAWN_LINE.exec(text) ?? [];
  if (drawn && !syntax.comment && !drawn.startsWith(separator))
    return `${fact} It is a line drawn across the table. To pass over such lines, set comment: '${drawn}'.`;
  if (ROW_COUNT.test(text)) {
    const option = !syntax.comment && /^[ -~]+$/.test(text) ? `comment: '${text}'` : 'toLine to the line before';
    return `${fact} It is the count of rows that a database prints. To leave it out, set ${option}.`;
  }
  if (text.includes('\x1a')) return `${fact} It holds a Ctrl-Z, which marks the end of a DOS file. Remove it.`;
  if (
    !escapesAnywhere(syntax) &&
    (width < names.length ? seemsEscaped || text.endsWith('\\') : text.includes(`\\${separator}`))
  )
    return `${fact} ${DUMP_ADVICE}.`;
  if (syntax.quote >= 0 && /[\r\n]/.test(text))
    return `${fact} A quote has joined several lines. If quotes are plain data, set quote: false; to keep rows of any width, set ragged: true.`;
  if (rivalStart) {
    const { linesAbove, isData } = rivalStart;
    const remedy = isData ? ' and header: false' : ', and header: false as well if that line is data';
    return (
      `${fact} What was taken for the header looks like a note above rows that ${quoted(separator)} divides. If the table starts at line ${linesAbove + 1}, ` +
      `set skipLines: ${linesAbove}${remedy}. To keep rows of any width, set ragged: true.`
    );
  }
  if (width < names.length && secondTable)
    return `${fact} To read the table that seems to start at line ${secondTable.linesAbove + 1}, set skipLines: ${secondTable.linesAbove}. To read missing cells as null, set ragged: true.`;
  if (width < names.length)
    return `${fact} To read its missing cells as null, set ragged: true. If it is a total or a note below the table, end before it with toLine.`;
  if (syntax.quote !== 0x27 && (text.startsWith("'") || text.includes(`${separator}'`)) && /'.*'/.test(text))
    return `${fact} Its fields seem to be in single quotes. Set quote: "'".`;
  if (shortHeaderEnd !== undefined && width === names.length + 1) {
    return (
      `${fact} If the first is a row label, as R writes them, set header: ${withLabelColumn(names)} and ` +
      `skipLines: ${shortHeaderEnd}. If it is the last that has no name, set ragged: true; if the file is misjudged, ` +
      'set separator, skipLines or header: false.'
    );
  }
  if (names.length === 1)
    return `${fact} If the file has one column, and ${quoted(separator)} is part of its values, set separator: '${separator === '|' ? ';' : '|'}'. To keep the extra cells, set ragged: true; to pass over a title, set skipLines.`;
  return (
    `${fact} To keep its extra cells, set ragged: true. If a field holds the separator ${quoted(separator)}, quote it; ` +
    'if the file is misjudged, set separator, skipLines or header: false.'
  );
}

function withLabelColumn(names: readonly string[]): string {
  const isPrintable = names.length <= 20 && names.every((name) => /^[\w. -]{1,40}$/.test(name) && name !== 'row');
  return isPrintable ? `['${['row', ...names].join("', '")}']` : '[names]';
}
