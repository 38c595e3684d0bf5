// How edges and nodes look, on every page.

const { levels } = content;
const LOOKS = {
  firm: `kept, confidence ${levels.firm} or more`, likely: `kept, confidence ${levels.likely} to ${levels.firm}`,
  shaky: `kept, confidence below ${levels.likely}`, kept: "kept",
  assumed: "assumed, not proved", guess: "undecided, best guess", undecided: "undecided", discarded: "discarded",
};

const SIGN_LOOKS = { "+": ["positive", "positive link"], "−": ["negative", "negative link"], "": ["unsigned", "link with no sign"] };
const signLook = ({ sign, doubtful }) => `${SIGN_LOOKS[sign][0]} ${doubtful ? "doubtful" : "sure"}`;

function lookOf({ status, label, guess }, confidence) {
  if (label === "assumed") return label;
  if (status !== "kept" || confidence === null) return guess ? "guess" : status;
  return confidence >= levels.firm ? "firm" : confidence >= levels.likely ? "likely" : "shaky";
}

const strokes = (points) => ["halo", "line", "core"].map((name) => svg("polyline", { class: name, points }));

function nodeShape(node) {
  const { x, y, width, height } = node.box;
  const text = node.lines.map((line, k) => svg("text", { x, y: y + 15 * (k - (node.lines.length - 1) / 2) }, line));
  const frame = svg("rect", { x: x - width / 2, y: y - height / 2, width, height, rx: 5, fill: node.tint ?? "#f2f2f2" });
  return svg("g", { class: "node" }, svg("title", {}, node.name), frame, ...text);
}

const legendEntry = (look, shapes, words) => html("li", {}, svg("svg", { class: look, "aria-hidden": "true" }, ...shapes), words);

const legendLine = (look, words) => legendEntry(`edge ${look}`, strokes("0 8 32 8"), words);

function legendOfSigns(links, doubt) {
  const used = Object.entries(SIGN_LOOKS).filter(([sign]) => links.some((link) => link.sign === sign)).map(([, entry]) => entry);
  if (links.some((link) => link.doubtful)) used.push(["unsigned doubtful", doubt]);
  return used.map(([look, words]) => legendLine(look, words));
}

function legendOfLooks(used, differing) {
  const entries = Object.entries(LOOKS).filter(([name]) => used.includes(name));
  if (differing) entries.push(["differs", differing]);
  return entries.map(([name, words]) => legendLine(name, words));
}

// The map with its buttons. N and P go through the edges that listed() gives.
function controlledMap(listed, chosen, choose) {
  const map = movableMap(byId("map"), byId("scene"));
  function step(by) {
    const edges = listed();
    const next = edges.at((edges.includes(chosen()) ? edges.indexOf(chosen()) + by : Math.min(by, 0)) % edges.length);
    if (next) choose(next);
  }
  byId("zoom-in").addEventListener("click", () => map.zoom(1.3));
  byId("zoom-out").addEventListener("click", () => map.zoom(1 / 1.3));
  byId("fit").addEventListener("click", map.fit);
  map.keys.set("n", () => step(1)).set("p", () => step(-1));
  return map;
}
