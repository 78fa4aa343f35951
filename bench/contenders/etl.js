// Each job of everyday ETL, three ways. The input's extension says how it is read, and the output's how it is written.
const KEPT = ['paid', 'open'];
const SELECTED = ['id', 'customer', 'amount'];

const isCsv = (path) => path.endsWith('.csv');
const toTally = (count, sum) => ({ count: Number(count), cents: Math.round(sum * 100) });

function tallyGroups(groups) {
  const total = { count: 0, cents: 0, groups: 0 };
  for (const { count, sum } of groups) {
    total.count += Number(count);
    total.cents += Math.round(sum * 100);
    total.groups++;
  }
  return total;
}

export async function seamline(file, job, argument) {
  const { from } = await import('../../dist/index.js');
  const lines = from(file, JSON.parse(process.env.BENCH_OPTIONS ?? '{}'));
  const rows = isCsv(file) ? lines.csv() : lines.ndjson();
  if (job === 'group') return tallyGroups((await rows.stats('amount', { by: argument })).values());
  if (job === 'sum') {
    const { count, sum } = await rows.where({ status: 'paid' }).stats('amount');
    return toTally(count, sum);
  }
  if (job === 'each') {
    let [count, sum] = [0, 0];
    await rows.forEach((row) => {
      if (row.status !== 'paid') return;
      count++;
      sum += Number(row.amount);
    });
    return toTally(count, sum);
  }
  await { where: rows.where({ status: KEPT }), select: rows.select(SELECTED), convert: rows }[job].toFile(argument);
  return argument;
}

export async function duckdb(file, job, argument) {
  const { DuckDBInstance } = await import('@duckdb/node-api');
  const connection = await (await DuckDBInstance.create()).connect();
  const rows = `${isCsv(file) ? 'read_csv' : 'read_ndjson'}('${file}')`;
  const ask = async (sql) => (await connection.runAndReadAll(sql)).getRows()[0].map(Number);
  if (job === 'sum') return toTally(...(await ask(`select count(*), sum(amount) from ${rows} where status = 'paid'`)));
  if (job === 'group') {
    // The groups are tallied inside DuckDB, which spares it handing them to JavaScript.
    const grouped = `select count(*) as n, sum(amount) as total, min(amount), max(amount) from ${rows} group by ${argument}`;
    const [count, cents, groups] = await ask(`select sum(n), sum(round(total * 100)), count(*) from (${grouped})`);
    return { count, cents, groups };
  }
  const filter = job === 'where' ? `where status in ('${KEPT.join("', '")}')` : '';
  const columns = { select: SELECTED, widen: "*, amount * 2 as doubled, shop || '/' || status as label" }[job] ?? '*';
  const query = `select ${columns} from ${rows} ${filter}`;
  await connection.run(`copy (${query}) to '${argument}' (format ${isCsv(argument) ? 'csv' : 'json'})`);
  return argument;
}

export async function polars(file, job, argument) {
  const { default: pl } = await import('nodejs-polars');
  const rows = isCsv(file) ? pl.scanCSV(file) : pl.scanJson(file);
  const measures = [pl.col('amount').count().alias('count'), pl.col('amount').sum().alias('sum')];
  if (job === 'sum') {
    const [{ count, sum }] = (
      await rows
        .filter(pl.col('status').eq(pl.lit('paid')))
        .select(...measures)
        .collect()
    ).toRecords();
    return toTally(count, sum);
  }
  if (job === 'group')
    return tallyGroups(
      (
        await rows
          .groupBy(argument)
          .agg(...measures)
          .collect()
      ).toRecords(),
    );
  const result = { where: rows.filter(pl.col('status').isIn(KEPT)), select: rows.select(...SELECTED), convert: rows }[
    job
  ];
  await (isCsv(argument) ? result.sinkCSV(argument) : result.sinkNdJson(argument)).collect();
  return argument;
}
