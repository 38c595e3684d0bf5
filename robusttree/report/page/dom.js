// Elements are built here, and the data's text enters them only as text nodes.

const byId = (id) => document.getElementById(id);
const content = JSON.parse(byId("content").textContent);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS(byId("map").namespaceURI, tag), attributes, children);
const sum = (values) => values.reduce((total, value) => total + value, 0);
const percent = (share) => (share > 0 && share < 0.005 ? "<1%" : share < 1 && share >= 0.995 ? ">99%" : `${Math.round(100 * share)}%`);

function showInPanel(...children) {
  byId("detail").replaceChildren(...children);
  byId("detail").scrollTop = 0;
}

// On a narrow screen the panel lies below the map. From a list, the keyboard goes on in the panel.
function bringPanelIntoSight(withFocus) {
  const { top } = byId("detail").getBoundingClientRect();
  if (top < 0 || top > window.innerHeight - 150) byId("detail").scrollIntoView({ block: "start" });
  if (!withFocus) return;
  if (!byId("detail").contains(document.activeElement) && document.activeElement !== document.body) opener = document.activeElement;
  byId("detail").focus({ preventScroll: true });
}

let opener = null;
byId("detail").addEventListener("keydown", (event) => { if (event.key === "Escape") opener?.focus(); });

// What the controls leave out is said in words, since paper has no controls.
const sayFilters = (...parts) => { byId("filters").textContent = parts.filter(Boolean).join(" "); };

// Each page has its own choose.
function chooseAndShow(edge, withFocus = false) {
  choose(edge);
  bringPanelIntoSight(withFocus);
}

let openedForPrint = [];
window.addEventListener("beforeprint", () => {
  openedForPrint = [...document.querySelectorAll("details:not([open])")];
  for (const each of openedForPrint) each.open = true;
});
window.addEventListener("afterprint", () => openedForPrint.forEach((each) => { each.open = false; }));
