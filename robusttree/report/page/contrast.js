// One group's tree or direct links at a time, on the layout of all, and the chosen pair's tables side by side.

const { nodes, edges, groups, target, direct } = content;
const state = { group: 0, chosen: null };

const verdict = (edge) => edge.verdicts[state.group];
const look = (edge) => (!verdict(edge) ? "absent" : direct ? signLook(verdict(edge)) : lookOf(verdict(edge), verdict(edge).confidence));
const isShown = (edge) => Boolean(verdict(edge) || edge.marked || edge === state.chosen);
const edgeName = (edge, key) => `${nodes[edge.u][key]} – ${nodes[edge.v][key]}`;
const map = controlledMap(() => edges.filter(isShown), () => state.chosen, choose);

function inGroup(edge, group) {
  const [own, table] = [edge.verdicts[group], edge.tables[group]];
  const chance = own?.confidence == null ? "" : `, confidence ${own.chance}`;
  const strength = own ? `The direct link's strength is ${own.text}.` : "Too few rows vary in both columns here.";
  return html("div", {},
    html("h3", {}, groups[group]),
    html("p", {}, direct ? strength : own ? `In its tree: ${own.label}${chance}.` : "Not in its tree."),
    ...(table ? heatTables(table, nodes[edge.u], nodes[edge.v], target) : []));
}

function comparison(edge) {
  if (edge.difference) return edge.difference;
  if (edge.untested) return `This link could not be compared: ${edge.untested}.`;
  if (!content.knows_untested) return "No difference is listed for this link. The saved result does not say if it could be compared.";
  return `No difference beyond chance was found in this link${direct ? "" : ", even if only some trees have it"}.`;
}

function choose(edge) {
  state.chosen = edge;
  showInPanel(
    html("h2", {}, edgeName(edge, "name")),
    html("p", {}, comparison(edge)),
    html("div", { class: "side-by-side" }, ...groups.map((_, group) => inGroup(edge, group))),
    html("p", { class: "quiet" }, edge.tables.length ? COLOURS : ""));
  update();
  map.reveal(nodes[edge.u].box, nodes[edge.v].box);
}

function update() {
  for (const edge of edges) {
    const marks = [edge.marked && "differs", edge === state.chosen && "chosen"].filter(Boolean);
    edge.line.setAttribute("class", ["edge", look(edge), ...marks].join(" "));
    edge.line.style.display = isShown(edge) ? "" : "none";
    if (direct) edge.line.style.setProperty("--width", `${verdict(edge)?.width ?? 0}px`);
  }
  const differing = edges.some((edge) => edge.difference) && "the surest differences";
  const signs = direct ? legendOfSigns(edges.map(verdict).filter(Boolean), "its interval includes 0") : [];
  const search = byId("search")?.value.trim();
  sayFilters(`The drawing is of ${groups[state.group]}.`, search && `The table has only the differences that match “${search}”.`);
  byId("legend").replaceChildren(...signs, ...legendOfLooks(edges.map(look), differing));
}

for (const edge of edges) {
  edge.line = svg("g", {}, svg("title", {}, edgeName(edge, "name")), ...strokes(edge.points.join(" ")));
  edge.line.addEventListener("click", () => chooseAndShow(edge));
}
const marksFirst = [...edges].sort((a, b) => !a.difference - !b.difference);
byId("scene").append(...marksFirst.map((edge) => edge.line), ...nodes.map(nodeShape));
for (const radio of document.querySelectorAll("input[name=group]")) {
  radio.addEventListener("change", () => {
    state.group = Number(radio.value);
    update();
  });
}
for (const button of document.querySelectorAll("button[data-edge]")) {
  button.addEventListener("click", () => chooseAndShow(edges[button.dataset.edge], true));
}
byId("search")?.addEventListener("input", (event) => {
  const words = event.target.value.toLowerCase().split(/[\s–]+/);
  for (const button of byId("edges").querySelectorAll("button")) {
    const name = edgeName(edges[button.dataset.edge], "name").toLowerCase();
    button.closest("tr").hidden = !words.every((word) => name.includes(word));
  }
  update();
});
map.fit();
update();
