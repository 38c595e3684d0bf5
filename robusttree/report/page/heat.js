// An edge's counts as a heat map, and in words. counts[class][row][column] has one class if there is no target.

// A scale is shown from low to high, and labels such as "Room 9" and "Room 10" in the order of their numbers.
function displayOrder(node) {
  if (node.order) return node.order;
  const places = node.states.map((_, k) => k);
  const plain = (k) => node.states[k].replace(/(\d),(?=\d{3})/g, "$1");
  return node.sorts ? places.sort((a, b) => plain(a).localeCompare(plain(b), "en", { numeric: true })) : places;
}

// The column with more states runs down, where there is room. A copy would drop an empty corner, and shift the header.
function heatTable({ counts, heat, drivers }, group, u, v, opening) {
  const isTurned = v.states.length > u.states.length;
  const [down, across] = isTurned ? [v, u] : [u, v];
  const colour = (shade) => `rgba(${shade > 0 ? "0,114,178" : "213,94,0"},${0.55 * Math.abs(shade)})`;
  const number = (value) => value.toLocaleString("en", { maximumFractionDigits: 1 });
  const count = (i, j) => (isTurned ? counts[group][j][i] : counts[group][i][j]);
  const rowTotal = (i) => sum(across.states.map((_, j) => count(i, j)));
  const columnTotal = (j) => sum(down.states.map((_, i) => count(i, j)));
  const whole = sum(counts[group].map(sum));
  const share = (part, all) => (all ? percent(part / all) : "");
  const total = (value) => html("th", { class: "total", "data-share": share(value, whole) }, number(value));
  const entry = (i, j) => html("td", {
    "data-share": share(counts[group][i][j], rowTotal(isTurned ? j : i)),
    class: drivers.some(({ cell }) => cell.join() === [group, i, j].join()) ? "drives" : "",
    style: `background:${colour(heat.shades[group][i][j])}`,
    title: `${number(heat.expected[group][i][j])} expected without a link`,
  }, number(counts[group][i][j]));
  const columns = displayOrder(across);
  const row = (i) => html("tr", {}, html("th", { scope: "row" }, down.states[i]),
    ...columns.map((j) => entry(...(isTurned ? [j, i] : [i, j]))), total(rowTotal(i)));
  return [
    html("p", { class: "quiet" }, `${opening}Down: `, html("i", {}, down.short), "; across: ", html("i", {}, across.short), ". A cell's percentage is of its row."),
    html("table", { class: "heat" },
      html("thead", {}, html("tr", {}, html("th", { class: "corner" }, "\u00a0"), ...columns.map((j) => html("th", { scope: "col" }, across.states[j])), html("th", { scope: "col" }, "all"))),
      html("tbody", {}, ...displayOrder(down).map(row)),
      html("tfoot", {}, html("tr", {}, html("th", { scope: "row" }, "all"), ...columns.map((j) => total(columnTotal(j))), total(whole)))),
  ];
}

function heatTables(edge, u, v, target) {
  if (!edge.heat) return [html("p", { class: "quiet" }, "The table has too many cells to show.")];
  const opening = (group) => (target ? `${target.name}: ${target.states[group]}. ` : "");
  return edge.counts.flatMap((_, group) => heatTable(edge, group, u, v, opening(group)));
}

const COLOURS = "Blue cells have more rows than they would without a link, and orange ones fewer.";

function heatMap(edge, u, v, target) {
  return [
    html("ul", {}, ...edge.drivers.map((driver) => html("li", {}, driver.sentence))),
    ...heatTables(edge, u, v, target),
    ...(edge.heat ? [html("p", { class: "quiet" }, `${COLOURS} The framed cells drive the link.`)] : []),
  ];
}
