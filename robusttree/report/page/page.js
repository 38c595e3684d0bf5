// The tree, the table of edges and the chosen edge, kept in step with the controls.

const { nodes, edges, links, sets, target, quantity, over } = content;
const state = { set: sets[0], level: 0, search: "", chosen: null, column: null, sortedBy: null, descending: false };
const map = controlledMap(shownEdges, () => state.chosen, choose);

const SET_NAMES = { full: "Δ", product: "Δ⊗" };

const verdict = (edge) => edge.verdicts[state.set];
const differs = (edge) => new Set(sets.map((set) => edge.verdicts[set].status)).size > 1;
const edgeName = (edge, key = "short") => `${nodes[edge.u][key]} – ${nodes[edge.v][key]}`;
const look = (edge) => lookOf(verdict(edge), edge.confidence);

function drawTree() {
  const byStrength = [...edges].sort((a, b) => verdict(a).lower - verdict(b).lower);
  byStrength.forEach((edge, rank) => {
    const width = 3.2 + (3.3 * rank) / Math.max(edges.length - 1, 1);
    edge.line = svg("g", { style: `--width:${width}px` }, svg("title", {}, edgeName(edge, "name")), ...strokes(edge.points.join(" ")));
    if (edge.sign && verdict(edge).label !== "undecided") edge.line.append(...signMark(edge.sign, ...edge.middle));
    edge.line.addEventListener("click", () => chooseAndShow(edge));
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

function describe(edge) {
  const [u, v] = [nodes[edge.u], nodes[edge.v]];
  const part = (title, ...texts) => [html("h3", {}, title), ...texts.map((text) => html("p", {}, text))];
  const verdicts = sets.map((set) => (sets.length > 1 ? `Under ${SET_NAMES[set]}. ` : "") + edge.verdicts[set].words);
  const copies = `It stands for ${edge.copies} edges that differ only in which copy of a column they use. The confidence is that of any of them.`;
  const given = target ? `, once ${target.name} is known` : "";
  showInPanel(
    html("h2", {}, edgeName(edge)),
    ...[u, v].filter((node) => node.name !== node.short).map((node) => html("p", { class: "quiet" }, node.name)),
    ...(edge.counts ? [html("h3", {}, "How they go together"), ...heatMap(edge, u, v, target)] : []),
    ...(edge.sentence && !edge.counts ? part("How they go together", edge.sentence) : []),
    ...(edge.sign ? part("Direction", `${SIGNS[edge.sign]}: the rank correlation of this table is ${edge.trend}.`) : []),
    ...part("Verdict: about priors", ...(differs(edge) ? verdicts : [verdict(edge).words])),
    ...(edge.confidence === null ? [] : part("Confidence: estimated, about samples",
      `${edge.chance} is the estimated probability that a far larger sample would give this edge.`)),
    ...(edge.copies > 1 ? part("Copies", copies) : []),
    ...part("Strength", `${over}, its ${quantity} ${verdict(edge).interval} nats${given}. Rows: ${edge.rows}.`),
    ...(edge.rival ? part("Nearest rival", edge.rival) : []),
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
    const marks = [isFaded(edge) && "faded", isSought(edge) && "sought", differs(edge) && "differs", edge === state.chosen && "chosen"].filter(Boolean);
    edge.line.setAttribute("class", ["edge", look(edge), ...marks].join(" "));
    edge.row.className = marks.join(" ");
  }
  markNodes();
  const signs = Object.entries(SIGNS).filter(([sign]) => edges.some((edge) => edge.sign === sign));
  byId("legend").replaceChildren(
    ...legendOfLooks(edges.map(look), edges.some(differs) && "verdicts differ"),
    ...(links.length ? [legendEntry("", [svg("polyline", { class: "extra", points: "0 8 32 8" })], "extra link: tested, not proved")] : []),
    ...signs.map(([sign, words]) => legendEntry("", signMark(sign, 22, 8), words.toLowerCase())),
  );
}

for (const radio of document.querySelectorAll("input[name=set]")) {
  radio.addEventListener("change", () => {
    state.set = radio.value;
    drawTable();
    if (state.chosen) describe(state.chosen);
    update();
  });
}

drawTree();
startLists();
