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
