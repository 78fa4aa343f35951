// Questions about public files, two ways. A job that writes returns the path of its output.

export function tallyGroups(groups) {
  const total = { groups: 0, count: 0, size: 0 };
  for (const { count, sum } of groups) {
    if (count > 0) total.groups++;
    total.count += Number(count);
    total.size += Math.abs(sum ?? 0);
  }
  // The order of adding changes the last digits.
  return { ...total, size: total.size.toPrecision(8) };
}

export async function seamline(file, job, field, argument) {
  const { from } = await import('../../dist/index.js');
  const isTyped = job === 'convert' && field !== '{}';
  const columns = isTyped ? JSON.parse(field) : undefined;
  const rows = file.endsWith('.csv')
    ? from(file).csv(columns && { columns, otherColumns: 'keep' })
    : from(file).ndjson();
  if (job === 'stats') return tallyGroups((await rows.stats(field, { by: argument })).values());
  if (job === 'contains') return rows.where({ [field]: { contains: argument } }).count();
  await (job === 'distinct' ? rows.distinct(field || undefined) : rows).toFile(argument);
  return argument;
}

export async function duckdb(file, job, field, argument) {
  const { DuckDBInstance } = await import('@duckdb/node-api');
  const connection = await (await DuckDBInstance.create()).connect();
  const ask = async (sql) => (await connection.runAndReadAll(sql)).getRowObjects();
  // It is told the columns, which spares it sniffing, and converts only the one that is summed.
  const rows = await describeForDuckdb(file, job === 'stats' && field);
  if (job === 'stats') {
    const measures = `count(${field}) as count, sum(${field}) as sum, min(${field}), max(${field})`;
    return tallyGroups(await ask(`select ${measures} from ${rows} group by ${argument}`));
  }
  if (job === 'contains')
    return Number((await ask(`select count(*) as n from ${rows} where contains(${field}, '${argument}')`))[0].n);
  await connection.run(`copy (select distinct ${field && `on (${field})`} * from ${rows}) to '${argument}'`);
  return argument;
}

async function describeForDuckdb(file, numeric) {
  const { open } = await import('node:fs/promises');
  const handle = await open(file);
  const [first] = `${(await handle.read()).buffer}`.split(/\r?\n/);
  await handle.close();
  const isCsv = file.endsWith('.csv');
  const names = isCsv ? first.split(',') : Object.keys(JSON.parse(first));
  const columns = `columns = { ${names.map((name) => `'${name}': '${name === numeric ? 'double' : 'varchar'}'`)} }`;
  return isCsv
    ? `read_csv('${file}', auto_detect = false, header = true, quote = '"', escape = '"', ${columns})`
    : `read_ndjson('${file}', ${columns})`;
}
