const fixed = (value, digits) => (Number.isFinite(value) ? value.toFixed(digits) : '');

export function table(heading, rows) {
  const rule = heading.map((_, column) => (column === 0 ? '---' : '--:'));
  return [heading, rule, ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

/** The results of a race, each as a ratio to the first. */
export function raceTable(results) {
  const [peer] = results;
  const rows = results.map(({ label, seconds, rssMib }) => [
    label,
    fixed(seconds, 2),
    `${fixed(peer.seconds / seconds, 2)}×`,
    fixed(rssMib, 0),
  ]);
  return table(['Way', 'Seconds', `Speed against ${peer.label}`, 'Peak MiB'], rows);
}

const ROW = 22;
const LABEL_WIDTH = 300;
const BAR_WIDTH = 380;

/** One group of bars for each race. Peers are grey; longer is faster. */
export function drawChart(races) {
  const text = (x, y, content, more = '') =>
    `<text x="${x}" y="${y + 15}" ${more}>${content.replaceAll('`', '').replaceAll('&', '&amp;').replaceAll('<', '&lt;')}</text>`;
  const ratioOf = (results, { seconds }) => results[0].seconds / seconds;
  const longest = Math.max(...races.flatMap(({ results }) => results.map((result) => ratioOf(results, result))));
  const shapes = [];
  let y = 10;
  for (const { title, results } of races) {
    shapes.push(text(10, y, `${title}: speed against ${results[0].label}`, 'font-weight="bold"'));
    for (const result of results) {
      y += ROW;
      const width = (BAR_WIDTH * ratioOf(results, result)) / longest;
      shapes.push(
        text(LABEL_WIDTH - 8, y, result.label, 'text-anchor="end"'),
        `<rect x="${LABEL_WIDTH}" y="${y + 3}" width="${fixed(width, 1)}" height="${ROW - 6}" fill="${result.isPeer ? '#9aa4b0' : '#1f6feb'}"/>`,
        text(fixed(LABEL_WIDTH + width + 6, 1), y, `${fixed(ratioOf(results, result), 1)}×`),
      );
    }
    y += ROW * 1.5;
  }
  const size = `width="${LABEL_WIDTH + BAR_WIDTH + 60}" height="${y}"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="13">\n<rect ${size} fill="#fff"/>\n${shapes.join('\n')}\n</svg>\n`;
}

export function timeAndMemory({ seconds, rssMib }) {
  return `${seconds.toFixed(2)} s, ${rssMib.toFixed(0)} MiB`;
}
