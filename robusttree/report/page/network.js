// The network, the table of links and the chosen link, kept in step with the controls.

const { nodes, edges } = content;
const state = { level: 0, search: "", chosen: null, sortedBy: null, descending: false };
const map = controlledMap(() => edges, () => state.chosen, choose);

const LEVELS = {
  firm: `confidence ${levels.firm} or more`, likely: `confidence ${levels.likely} to ${levels.firm}`,
  faint: `confidence below ${levels.likely}`, kept: "estimated link", required: "required, not estimated",
};
const VERDICTS = {
  kept: "Kept: proved to be in the best tree under every prior.",
  undecided: "Undecided: neither proved in the best tree nor proved out.",
  discarded: "Discarded: it is no edge of the tree, which has room for only the strongest links.",
};

const linkName = (edge, key = "short") => `${nodes[edge.u][key]} ${edge.head ? "→" : "–"} ${nodes[edge.v][key]}`;

function levelOf({ assumed, confidence }) {
  if (assumed || confidence === null) return assumed ? "required" : "kept";
  return confidence >= levels.firm ? "firm" : confidence >= levels.likely ? "likely" : "faint";
}

const COLUMNS = [
  { title: "link", key: (edge) => linkName(edge).toLowerCase(), cell: (edge) => html("button", { title: linkName(edge, "name") }, linkName(edge)) },
  ...(byId("level") ? [
    { title: "confidence", number: true, key: (edge) => edge.confidence, cell: (edge) => edge.chance },
    { title: "support of the direction", number: true, key: (edge) => edge.arrow, cell: (edge) => edge.support },
  ] : []),
  { title: "verdict in the tree", key: (edge) => edge.verdict, cell: (edge) => edge.verdict },
  { title: "strength, nats", number: true, key: (edge) => edge.information, cell: (edge) => edge.information.toFixed(4) },
  { title: "rows", number: true, key: (edge) => edge.n, cell: (edge) => edge.rows },
];

function describe(edge) {
  const [u, v] = [nodes[edge.u], nodes[edge.v]];
  const part = (title, text) => [html("h3", {}, title), html("p", {}, text)];
  const drivers = edge.drivers?.map((driver, k) => (k ? driver : { ...driver, sentence: edge.sentence }));
  const direction = edge.head
    ? `The support for this direction is ${edge.support}.`
    : `The data does not settle it: the support for ${u.short} → ${v.short} is ${edge.support}.`;
  byId("detail").replaceChildren(
    html("h2", {}, linkName(edge)),
    ...[u, v].filter((node) => node.name !== node.short).map((node) => html("p", { class: "quiet" }, node.name)),
    html("h3", {}, "How they go together"),
    ...(edge.counts ? heatMap({ ...edge, drivers }, u, v, null) : [html("p", {}, edge.sentence)]),
    ...(edge.assumed ? part("Required", "This link was required, and not estimated.") : []),
    ...(edge.confidence === null || edge.assumed ? [] : part("Confidence: estimated", `${edge.chance} of the plausible networks have this link.`)),
    ...(edge.arrow === null ? [] : part("Direction: estimated", direction)),
    ...part("Verdict in the tree", VERDICTS[edge.verdict]),
    ...part("Strength", `It adds ${edge.information.toFixed(4)} nats to what is known of ${v.short}. Rows: ${edge.rows}.`),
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
    const marks = [isFaded(edge) && "faded", edge === state.chosen && "chosen"].filter(Boolean);
    edge.line.setAttribute("class", ["edge", levelOf(edge), `tree-${edge.verdict}`, ...marks].join(" "));
    edge.row.className = marks.join(" ");
  }
  markNodes();
}

function drawLegend() {
  const entries = (names, has, look) => Object.entries(names).filter(([name]) => edges.some((edge) => has(edge) === name)).map(look);
  const line = (classes, words) => legendEntry(`edge ${classes}`, strokes("0 8 32 8"), words);
  const arrow = legendEntry("edge firm", [svg("polygon", { class: "head", points: "30 8 14 2 14 14" })], "direction with support");
  byId("legend").replaceChildren(
    ...entries(LEVELS, levelOf, ([name, words]) => line(name, words)),
    ...entries(VERDICTS, (edge) => edge.verdict, ([name]) => line(`plain tree-${name}`, `${name} in the tree`)),
    ...(edges.some((edge) => edge.head) ? [arrow] : []),
    ...entries(SIGNS, (edge) => edge.sign, ([sign, words]) => legendEntry("", signMark(sign, 22, 8), words.toLowerCase())),
  );
}

for (const edge of edges) {
  edge.line = svg("g", {}, svg("title", {}, linkName(edge, "name")), ...strokes(edge.points.join(" ")));
  if (edge.head) edge.line.append(svg("polygon", { class: "head", points: edge.head.join(" ") }));
  if (edge.sign) edge.line.append(...signMark(edge.sign, ...edge.middle));
  edge.line.addEventListener("click", () => choose(edge));
}
for (const node of nodes) node.shape = nodeShape(node);
const surestLast = [...edges].sort((a, b) => a.confidence - b.confidence);
byId("scene").append(...surestLast.map((edge) => edge.line), ...nodes.map((node) => node.shape));
drawLegend();
startLists();
