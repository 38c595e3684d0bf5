// The network, the table of links and the chosen link, kept in step with the controls.

const { nodes, edges, dag } = content;
const state = { level: 0, search: "", chosen: null, column: null, sortedBy: null, descending: false };
const map = controlledMap(shownEdges, () => state.chosen, choose);

const VERDICTS = {
  kept: "Kept: proved to be in the best tree under every prior, among the pairs that pass the screen; learn --no-screen lets all compete.",
  undecided: "Undecided: neither proved in the best tree nor proved out.",
  discarded: "Outside the tree, which has room for only the strongest links. That says nothing against this one.",
};

const linkName = (edge, key = "short") => `${nodes[edge.u][key]} ${edge.head ? "→" : "–"} ${nodes[edge.v][key]}`;

const strengthText = (edge) => edge.sign + edge.strength.toFixed(2);

const COLUMNS = [
  { title: "link", key: (edge) => linkName(edge).toLowerCase(), cell: (edge) => html("button", { title: linkName(edge, "name") }, linkName(edge)) },
  ...(byId("level") ? [
    { title: "confidence", number: true, key: (edge) => edge.confidence, cell: (edge) => edge.chance },
    { title: "confidence of the direction", number: true, key: (edge) => edge.arrow, cell: (edge) => edge.direction },
  ] : []),
  ...(dag ? [{ title: "p-value", number: true, key: (edge) => edge.p_value, cell: (edge) => edge.p + (edge.doubtful ? ", not shown by the data" : "") }] : []),
  { title: "verdict in the tree", key: (edge) => edge.verdict, cell: (edge) => edge.place_in_tree },
  { title: "strength", number: true, key: (edge) => edge.strength, cell: (edge) => strengthText(edge) + (edge.turned_by ? `, turned by ${edge.turned_by}` : "") },
  { title: "95% interval", number: true, key: (edge) => edge.strength, cell: (edge) => edge.interval || "–" },
  { title: "rows", number: true, key: (edge) => edge.n, cell: (edge) => edge.rows },
];

function describe(edge) {
  const [u, v] = [nodes[edge.u], nodes[edge.v]];
  const part = (title, text) => [html("h3", {}, title), html("p", {}, text)];
  const drivers = edge.drivers?.map((driver, k) => (k ? driver : { ...driver, sentence: edge.sentence }));
  const direction = edge.head
    ? `The confidence of this direction is ${edge.direction}.`
    : `The data does not settle it: the confidence of ${u.short} → ${v.short} is ${edge.direction}.`;
  const interval = edge.interval ? ` (95% interval ${edge.interval})` : "";
  const turned = edge.turned_by ? ` By itself the pair has the opposite sign. It turns among rows that are alike in ${edge.turned_by}.` : "";
  showInPanel(
    html("h2", {}, linkName(edge)),
    ...[u, v].filter((node) => node.name !== node.short).map((node) => html("p", { class: "quiet" }, node.name)),
    html("h3", {}, "How they go together"),
    ...(edge.counts ? heatMap({ ...edge, drivers }, u, v, null) : [html("p", {}, edge.sentence)]),
    ...(edge.assumed ? part("Required", "This link was required, and not estimated.") : []),
    ...(edge.confidence === null || edge.assumed ? [] : part("Confidence: estimated", `${edge.chance} of the plausible networks have this link.`)),
    ...(dag ? part("Assumed", `The data ${edge.doubtful ? "does not show" : "shows"} this link (p-value ${edge.p}). Its direction is your own.`) : []),
    ...(edge.arrow === null || dag ? [] : part("Direction: estimated", direction)),
    ...part("Verdict in the tree", VERDICTS[edge.verdict]),
    ...part("Strength", `${strengthText(edge)}${interval}, given the other ${dag ? "parents of the child" : "neighbours of both ends"}. Rows: ${edge.rows}.${turned}`),
  );
}

function choose(edge) {
  Object.assign(state, { chosen: edge, column: null });
  describe(edge);
  update();
  revealEnds(edge);
}

function update() {
  for (const edge of edges) {
    const marks = [isFaded(edge) && "faded", isSought(edge) && "sought", edge === state.chosen && "chosen"].filter(Boolean);
    edge.line.setAttribute("class", ["edge", signLook(edge), `tree-${edge.verdict}`, ...marks].join(" "));
    edge.row.className = marks.join(" ");
  }
  markNodes();
}

function drawLegend() {
  const arrow = legendEntry("edge unsigned", [svg("polygon", { class: "head", points: "30 8 14 2 14 14" })], dag ? "assumed direction" : `direction with a confidence of ${levels.firm}`);
  const others = new Map(dag?.lines.map((own) => [own.kind, own.title]));
  byId("legend").replaceChildren(
    ...legendOfSigns(edges, dag ? "not shown by the data" : `confidence below ${levels.firm}`),
    ...(edges.some((edge) => edge.head) ? [arrow] : []),
    ...[...others].map(([kind, title]) => legendLine(kind, title)),
    html("li", {}, `Thicker links are stronger.${dag ? "" : " Tints mark groups of closely linked columns."}`),
  );
}

for (const edge of edges) {
  edge.line = svg("g", { style: `--width:${edge.width}px` }, svg("title", {}, linkName(edge, "name")), ...strokes(edge.points.join(" ")));
  if (edge.head) edge.line.append(svg("polygon", { class: "head", points: edge.head.join(" ") }));
  edge.line.addEventListener("click", () => chooseAndShow(edge));
}
for (const node of nodes) node.shape = nodeShape(node);
const surestLast = [...edges].sort((a, b) => a.confidence - b.confidence);
const otherLine = ({ kind, title, name, width, points, heads }) => svg("g", { class: `edge ${kind}`, style: `--width:${width}px` },
  svg("title", {}, `${name}: ${title}`), ...strokes(points.join(" ")), ...heads.map((head) => svg("polygon", { class: "head", points: head.join(" ") })));
const ofDag = dag ? [...dag.lines.map(otherLine), ...dag.hidden.map(nodeShape)] : [];
byId("scene").append(...surestLast.map((edge) => edge.line), ...ofDag, ...nodes.map((node) => node.shape));
drawLegend();
startLists();
sortBy(COLUMNS.find((column) => column.title === "strength"));
startCalculator(content.calculator, nodes);
