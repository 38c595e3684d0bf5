// The tree, the table of edges and the chosen edge, kept in step with the controls.

const { nodes, edges, links, sets, target, quantity, over } = content;
const state = { set: sets[0], level: 0, search: "", chosen: null, sortedBy: null, descending: false };
const map = controlledMap(() => edges, () => state.chosen, choose);

const SIGNS = { "+": "The two rise together", "−": "As one rises, the other falls" };
const SET_NAMES = { full: "Δ", product: "Δ⊗" };

const verdict = (edge) => edge.verdicts[state.set];
const differs = (edge) => new Set(sets.map((set) => edge.verdicts[set].status)).size > 1;
const edgeName = (edge, key = "short") => `${nodes[edge.u][key]} – ${nodes[edge.v][key]}`;
const matches = (node) => state.search !== "" && node.name.toLowerCase().includes(state.search);
const isFaded = (edge) => edge.confidence !== null && edge.confidence < state.level;
const look = (edge) => lookOf(verdict(edge), edge.confidence);

const signMark = (sign, x, y) => [svg("circle", { class: "sign", cx: x, cy: y, r: 7 }), svg("text", { class: "sign", x, y }, sign)];
const revealEnds = (edge) => map.reveal(nodes[edge.u].box, nodes[edge.v].box);

function drawTree() {
  const byStrength = [...edges].sort((a, b) => verdict(a).lower - verdict(b).lower);
  byStrength.forEach((edge, rank) => {
    const width = 3.2 + (3.3 * rank) / Math.max(edges.length - 1, 1);
    edge.line = svg("g", { style: `--width:${width}px` }, svg("title", {}, edgeName(edge, "name")), ...strokes(edge.points.join(" ")));
    if (edge.sign && verdict(edge).label !== "undecided") edge.line.append(...signMark(edge.sign, ...edge.middle));
    edge.line.addEventListener("click", () => choose(edge));
  });
  for (const node of nodes) node.shape = nodeShape(node);
  const isKept = (edge) => verdict(edge).status === "kept";
  const lines = [...edges].sort((a, b) => isKept(a) - isKept(b)).map((edge) => edge.line);
  const faint = links.map((link) =>
    svg("polyline", { class: "extra", points: link.points.join(" ") }, svg("title", {}, `Extra link: ${edgeName(link, "name")}`)));
  byId("scene").append(...faint, ...lines, ...nodes.map((node) => node.shape));
}

const COLUMNS = [
  { title: "edge", key: (edge) => edgeName(edge).toLowerCase(), cell: (edge) => html("button", { title: edgeName(edge, "name") }, edgeName(edge)) },
  ...sets.map((set) => ({
    title: sets.length > 1 ? `verdict under ${SET_NAMES[set]}` : "verdict",
    key: (edge) => edge.verdicts[set].label,
    cell: (edge) => edge.verdicts[set].label + (set !== sets[0] && differs(edge) ? " (differs)" : ""),
  })),
  ...(byId("level") ? [{ title: "confidence", number: true, key: (edge) => edge.confidence ?? 2, cell: (edge) => edge.chance }] : []),
  { title: "strength, nats", number: true, key: (edge) => verdict(edge).lower, cell: (edge) => verdict(edge).interval },
  { title: "rows", number: true, key: (edge) => edge.n, cell: (edge) => edge.rows },
];

function drawTable() {
  for (const column of COLUMNS) {
    column.head ??= html("th", { scope: "col", class: column.number ? "number" : "" }, html("button", {}, column.title));
    column.head.onclick = () => sortBy(column);
  }
  byId("edges").tHead.replaceChildren(html("tr", {}, ...COLUMNS.map((column) => column.head)));
  for (const edge of edges) {
    edge.row = html("tr", {}, ...COLUMNS.map((column) => html("td", { class: column.number ? "number" : "" }, column.cell(edge))));
    edge.row.addEventListener("click", () => {
      choose(edge);
      byId("detail").scrollIntoView({ block: "nearest" });
    });
  }
  orderRows();
}

function sortBy(column) {
  state.descending = state.sortedBy === column ? !state.descending : Boolean(column.number);
  state.sortedBy = column;
  COLUMNS.forEach((each) => each.head.removeAttribute("aria-sort"));
  column.head.setAttribute("aria-sort", state.descending ? "descending" : "ascending");
  orderRows();
}

function orderRows() {
  const key = state.sortedBy?.key ?? (() => 0);
  const sorted = [...edges].sort((a, b) => ((key(a) > key(b)) - (key(a) < key(b))) * (state.descending ? -1 : 1));
  byId("edges").tBodies[0].replaceChildren(...sorted.map((edge) => edge.row));
}

function describe(edge) {
  const [u, v] = [nodes[edge.u], nodes[edge.v]];
  const part = (title, ...texts) => [html("h3", {}, title), ...texts.map((text) => html("p", {}, text))];
  const verdicts = sets.map((set) => (sets.length > 1 ? `Under ${SET_NAMES[set]}. ` : "") + edge.verdicts[set].words);
  const copies = `It stands for ${edge.copies} edges that differ only in which copy of a column they use. The confidence is that of any of them.`;
  const given = target ? `, once ${target.name} is known` : "";
  byId("detail").replaceChildren(
    html("h2", {}, edgeName(edge)),
    ...[u, v].filter((node) => node.name !== node.short).map((node) => html("p", { class: "quiet" }, node.name)),
    ...(edge.counts ? [html("h3", {}, "How they go together"), ...heatMap(edge, u, v, target)] : []),
    ...(edge.sentence && !edge.counts ? part("How they go together", edge.sentence) : []),
    ...(edge.sign ? part("Direction", `${SIGNS[edge.sign]}: the rank correlation is ${edge.trend}.`) : []),
    ...part("Verdict: about priors", ...(differs(edge) ? verdicts : [verdict(edge).words])),
    ...(edge.confidence === null ? [] : part("Confidence: estimated, about samples",
      `${edge.chance} is the estimated chance that a far larger sample would give this edge.`)),
    ...(edge.copies > 1 ? part("Copies", copies) : []),
    ...part("Strength", `${over}, its ${quantity} ${verdict(edge).interval} nats${given}. Rows: ${edge.rows}.`),
    ...(edge.rival ? part("Nearest rival", edge.rival) : []),
  );
}

function choose(edge) {
  state.chosen = edge;
  describe(edge);
  update();
  revealEnds(edge);
}

function update() {
  for (const edge of edges) {
    const marks = [isFaded(edge) && "faded", differs(edge) && "differs", edge === state.chosen && "chosen"].filter(Boolean);
    edge.line.setAttribute("class", ["edge", look(edge), ...marks].join(" "));
    edge.row.className = marks.join(" ");
    edge.row.hidden = state.search !== "" && !matches(nodes[edge.u]) && !matches(nodes[edge.v]);
  }
  nodes.forEach((node, k) => {
    const isEnd = k === state.chosen?.u || k === state.chosen?.v;
    node.shape.setAttribute("class", `node${matches(node) ? " match" : ""}${isEnd ? " end" : ""}`);
  });
  const signs = Object.entries(SIGNS).filter(([sign]) => edges.some((edge) => edge.sign === sign));
  byId("legend").replaceChildren(
    ...legendOfLooks(edges.map(look), edges.some(differs) && "verdicts differ"),
    ...(links.length ? [legendEntry("", [svg("polyline", { class: "extra", points: "0 8 32 8" })], "extra link: tested, not proved")] : []),
    ...signs.map(([sign, words]) => legendEntry("", signMark(sign, 22, 8), words.toLowerCase())),
  );
}

let visits = 0;
function visitNextMatch() {
  const found = nodes.filter(matches);
  byId("found").textContent = state.search ? `${found.length} found${found.length > 1 ? "; Enter goes to the next" : ""}` : "";
  if (found.length) map.reveal(found[visits++ % found.length].box);
}

byId("search").addEventListener("input", (event) => {
  state.search = event.target.value.trim().toLowerCase();
  visits = 0;
  update();
  visitNextMatch();
});
byId("search").addEventListener("keydown", (event) => { if (event.key === "Enter") visitNextMatch(); });
byId("level")?.addEventListener("input", (event) => {
  state.level = Number(event.target.value);
  byId("level-text").textContent = state.level.toFixed(2);
  update();
});
for (const radio of document.querySelectorAll("input[name=set]")) {
  radio.addEventListener("change", () => {
    state.set = radio.value;
    drawTable();
    if (state.chosen) describe(state.chosen);
    update();
  });
}

drawTree();
drawTable();
update();
map.fit();
const edgeOf = (button) => edges[button.dataset.edge];
const findingButtons = [...document.querySelectorAll("#findings button")];
for (const button of findingButtons) {
  button.addEventListener("click", () => {
    choose(edgeOf(button));
    document.querySelector("main").scrollIntoView({ block: "start" });
  });
}
if (edges.length) revealEnds(findingButtons.length ? edgeOf(findingButtons[0]) : edges[0]);
