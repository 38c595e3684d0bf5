// The findings, the search and the table of edges, for a tree and for a network.
// The page's own script gives nodes, edges, state, map, COLUMNS, choose and update.

const SIGNS = { "+": "The two rise together", "−": "As one rises, the other falls" };
const signMark = (sign, x, y) => [svg("circle", { class: "sign", cx: x, cy: y, r: 7 }), svg("text", { class: "sign", x, y }, sign)];
const isNamed = (node) => node.name.toLowerCase() === state.search;
const matches = (node) => state.search !== "" && node.name.toLowerCase().includes(state.search);
const isSought = (edge) => [nodes[edge.u], nodes[edge.v]].some((node) => node === state.column);
const isFaded = (edge) => edge.confidence !== null && edge.confidence < state.level;
const revealEnds = (edge) => map.reveal(nodes[edge.u].box, nodes[edge.v].box);

function drawTable() {
  for (const column of COLUMNS) {
    column.head ??= html("th", { scope: "col", class: column.number ? "number" : "" }, html("button", {}, column.title));
    column.head.onclick = () => sortBy(column);
  }
  byId("edges").tHead.replaceChildren(html("tr", {}, ...COLUMNS.map((column) => column.head)));
  for (const edge of edges) {
    edge.row = html("tr", {}, ...COLUMNS.map((column) => html("td", { class: column.number ? "number" : "" }, column.cell(edge))));
    edge.row.addEventListener("click", () => chooseAndShow(edge, true));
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

const shownEdges = () => edges.filter((edge) => !isFaded(edge));
const findingButtons = [...document.querySelectorAll("#findings button")];

function markNodes() {
  const hidden = edges.length - shownEdges().length;
  sayFilters(
    hidden > 0 && `Left out: ${hidden} of the ${edges.length} links, which have a confidence below ${state.level.toFixed(2)}.`,
    state.search && `The table has only the links of columns whose name holds “${state.search}”.`,
  );
  for (const button of findingButtons) button.closest("li").hidden = isFaded(edges[button.dataset.edge]);
  for (const edge of edges) edge.row.hidden = isFaded(edge) || (state.search !== "" && !matches(nodes[edge.u]) && !matches(nodes[edge.v]));
  nodes.forEach((node, k) => {
    const isEnd = node === state.column || k === state.chosen?.u || k === state.chosen?.v;
    node.shape.setAttribute("class", `node${matches(node) ? " match" : ""}${isEnd ? " end" : ""}`);
  });
}

function chooseColumn(node) {
  Object.assign(state, { chosen: null, column: node ?? null });
  update();
  if (!node) return;
  const entry = (edge) => {
    const button = COLUMNS[0].cell(edge);
    button.addEventListener("click", () => {
      chooseAndShow(edge, true);
      const back = html("button", { id: "back" }, `← Back to ${node.short}`);
      back.addEventListener("click", () => {
        chooseColumn(node);
        bringPanelIntoSight(true);
      });
      byId("detail").prepend(html("p", {}, back));
    });
    return html("li", {}, button, edge.confidence === null || edge.assumed ? " " : ` (confidence ${edge.chance}) `, edge.sentence ?? "");
  };
  const own = shownEdges().filter(isSought);
  showInPanel(html("h2", {}, node.name), html("h3", {}, `Its links (${own.length})`), html("ul", {}, ...own.map(entry)));
}

let visits = 0;
function visitNextMatch() {
  const found = nodes.filter(matches).sort((a, b) => isNamed(b) - isNamed(a));
  byId("found").textContent = state.search ? `${found.length} found${found.length > 1 ? "; Enter goes to the next" : ""}` : "";
  const next = found[visits++ % found.length];
  chooseColumn(next);
  if (next) map.reveal(next.box);
}

function startLists() {
  const invitation = [...byId("detail").children];
  byId("search").addEventListener("input", (event) => {
    state.search = event.target.value.trim().toLowerCase();
    visits = 0;
    visitNextMatch();
  });
  byId("search").addEventListener("keydown", (event) => { if (event.key === "Enter") visitNextMatch(); });
  byId("level")?.addEventListener("input", (event) => {
    state.level = Number(event.target.value);
    byId("level-text").textContent = state.level.toFixed(2);
    if (state.chosen && isFaded(state.chosen)) {
      state.chosen = null;
      showInPanel(...invitation);
    }
    if (state.column) chooseColumn(state.column);
    update();
  });
  for (const node of nodes) {
    node.shape.addEventListener("click", () => {
      chooseColumn(node);
      bringPanelIntoSight(false);
    });
  }
  drawTable();
  update();
  map.fit();
  const edgeOf = (button) => edges[button.dataset.edge];
  for (const button of findingButtons) {
    button.addEventListener("click", () => {
      choose(edgeOf(button));
      document.querySelector("main").scrollIntoView({ block: "start" });
      bringPanelIntoSight(true);
    });
  }
  if (edges.length) revealEnds(findingButtons.length ? edgeOf(findingButtons[0]) : edges[0]);
}
