// An edge's counts as a heat map, and in words. counts[class][row][column] has one class if there is no target.

const MOST_DRIVERS = 3;
const MOST_HEAT_CELLS = 5000;

function cellsOf(counts) {
  return counts.map((table, group) => {
    const rows = table.map(sum);
    const columns = table[0].map((_, j) => sum(table.map((row) => row[j])));
    const total = sum(rows) || 1;
    return table.map((row, i) =>
      row.map((count, j) => {
        const expected = (rows[i] * columns[j]) / total;
        return {
          group, i, j, count, expected,
          share: count / rows[i],
          usualShare: columns[j] / total,
          surprise: expected ? (count - expected) / Math.sqrt(expected) : 0,
          // The cells' parts of the mutual information are never negative in this form, and add up to it.
          part: (count ? count * Math.log(count / expected) : 0) - count + expected,
        };
      }),
    );
  });
}

function percent(share) {
  if (share > 0 && share < 0.005) return "under 1%";
  return share < 1 && share >= 0.995 ? "over 99%" : `${Math.round(100 * share)}%`;
}

function driverWords(cell, u, v, target) {
  const within = target ? `Where ${target.name} is “${target.states[cell.group]}”: of` : "Of";
  return html("li", {}, `${within} the rows with “${u.states[cell.i]}” for `, html("i", {}, u.short), ", ",
    html("b", {}, percent(cell.share)), ` have “${v.states[cell.j]}” for `, html("i", {}, v.short),
    `, against ${percent(cell.usualShare)} of ${target ? "all those rows" : "all rows"}.`);
}

// Labels such as "$9,999" and "$10,000" are shown in the order of their numbers.
function displayOrder(node) {
  const places = node.states.map((_, k) => k);
  const plain = (k) => node.states[k].replace(/(\d),(?=\d{3})/g, "$1");
  return node.sorts ? places.sort((a, b) => plain(a).localeCompare(plain(b), "en", { numeric: true })) : places;
}

// The column with more states runs down, where there is room.
function heatTable(cells, u, v, drivers, strongest, opening) {
  const isTurned = v.states.length > u.states.length;
  const [down, across] = isTurned ? [v, u] : [u, v];
  const shade = (cell) => `rgba(${cell.surprise > 0 ? "0,114,178" : "213,94,0"},${(0.55 * Math.abs(cell.surprise)) / strongest})`;
  const number = (value) => value.toLocaleString("en", { maximumFractionDigits: 1 });
  const entry = (cell) => html("td", {
    class: drivers.includes(cell) ? "drives" : "",
    style: `background:${shade(cell)}`,
    title: `${number(cell.expected)} expected without a link`,
  }, number(cell.count));
  const columns = displayOrder(across);
  const row = (i) => html("tr", {}, html("th", { scope: "row" }, down.states[i]),
    ...columns.map((j) => entry(isTurned ? cells[j][i] : cells[i][j])));
  return [
    html("p", { class: "quiet" }, `${opening}Down: `, html("i", {}, down.short), "; across: ", html("i", {}, across.short)),
    html("table", { class: "heat" },
      html("thead", {}, html("tr", {}, html("th"), ...columns.map((j) => html("th", { scope: "col" }, across.states[j])))),
      html("tbody", {}, ...displayOrder(down).map(row))),
  ];
}

function heatMap(counts, u, v, target) {
  const tables = cellsOf(counts);
  const all = tables.flat(2);
  const strongest = all.reduce((most, cell) => Math.max(most, Math.abs(cell.surprise)), 3);
  const ranked = all.filter((cell) => cell.surprise > 0).sort((a, b) => b.part - a.part);
  const drivers = ranked.slice(0, MOST_DRIVERS).filter((cell) => cell.part >= ranked[0].part / 5);
  const words = html("ul", {}, ...drivers.map((cell) => driverWords(cell, u, v, target)));
  if (all.length > MOST_HEAT_CELLS) return [words, html("p", { class: "quiet" }, "The table has too many cells to show.")];
  const opening = (group) => (target ? `${target.name}: ${target.states[group]}. ` : "");
  return [
    words,
    ...tables.flatMap((cells, group) => heatTable(cells, u, v, drivers, strongest, opening(group))),
    html("p", { class: "quiet" }, "Blue cells have more rows than they would without a link, and orange ones fewer. The framed cells drive the link."),
  ];
}
