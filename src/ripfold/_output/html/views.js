// What all reports do with their figures: light marks, hide improbable ones, and save SVG.
"use strict";

const SVG = "http://www.w3.org/2000/svg";
const byId = (id) => document.getElementById(id);
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const data = JSON.parse(byId("data").textContent);

// Copies of lit marks go in a layer that only the sites' numbers can cover.
const layers = new Map();
for (const svg of all("figure svg")) {
  const layer = document.createElementNS(SVG, "g");
  layer.classList.add("light");
  const badge = svg.querySelector("[data-badge]");
  if (badge) badge.before(layer);
  else svg.append(layer);
  layers.set(svg, layer);
}
const lightLayer = (mark) => layers.get(mark.closest("svg"));

function lightMark(mark) {
  if (!mark.closest("svg") || "badge" in mark.dataset) {
    mark.classList.add("lit");
  } else if (!mark.classList.contains("faint")) {
    const copy = lightLayer(mark).appendChild(mark.cloneNode());
    for (const name of Object.keys(copy.dataset)) delete copy.dataset[name];
  }
}

// A ruler is the background of a panel that runs along a strand.
function rulerOf(element) {
  const [role, first, last] = element.dataset.ruler.split(" ");
  return { role, first: Number(first), last: Number(last), length: last - first + 1 };
}

function lightBases(role, first, last, root = document) {
  for (const element of all(`[data-ruler^="${role} "]`, root)) {
    const ruler = rulerOf(element);
    const [from, to] = [Math.max(first, ruler.first), Math.min(last, ruler.last)];
    if (from > to) continue;
    const { x, y, width, height } = element.getBBox();
    const step = width / ruler.length;
    const box = { x: x + (from - ruler.first) * step, y, width: (to - from + 1) * step, height };
    const band = lightLayer(element).appendChild(document.createElementNS(SVG, "rect"));
    for (const [name, value] of Object.entries(box)) band.setAttribute(name, value);
  }
}

function darken() {
  for (const layer of layers.values()) layer.replaceChildren();
  for (const element of all(".lit")) element.classList.remove("lit");
  byId("tip").hidden = true;
}

// A line can be thinner than a pointer can be aimed, so a near miss counts.
const NEAR = [[0, 0], [2, 0], [-2, 0], [0, 2], [0, -2], [4, 0], [-4, 0], [0, 4], [0, -4]];

function markNear(x, y, selector) {
  for (const [dx, dy] of NEAR) {
    const mark = document.elementFromPoint(x + dx, y + dy)?.closest(selector);
    if (mark) return mark;
  }
  return null;
}

function showTip(text, x, y) {
  const tip = byId("tip");
  tip.textContent = text;
  tip.hidden = false;
  const { clientWidth, clientHeight } = document.documentElement;
  const fitsBelow = y + 18 + tip.offsetHeight < clientHeight;
  tip.style.left = `${Math.max(0, Math.min(x + 14, clientWidth - tip.offsetWidth - 4))}px`;
  tip.style.top = `${fitsBelow ? y + 18 : y - 10 - tip.offsetHeight}px`;
}

// `light(mark, x)` lights what a mark stands for, and may return words for it.
function followPointer(selector, light) {
  const point = ({ clientX: x, clientY: y }) => {
    const mark = markNear(x, y, selector);
    darken();
    const text = mark && light(mark, x);
    if (text) showTip(text, x, y);
  };
  document.addEventListener("pointermove", point);
  document.addEventListener("pointerdown", point);
  document.documentElement.addEventListener("pointerleave", (event) => {
    if (event.pointerType === "mouse") darken();
  });
  document.addEventListener("focusin", ({ target }) => {
    if (!target.matches(selector)) return;
    darken();
    light(target, 0);
  });
}

const threshold = () => Number(byId("threshold").value);

function applyThreshold() {
  const least = threshold();
  // At its lowest the slider hides nothing, not even the improbable pairs of one structure.
  const isRaised = least > Number(byId("threshold").min);
  byId("threshold-value").value = least.toFixed(2);
  for (const mark of all("[data-p]")) {
    mark.classList.toggle("faint", isRaised && Number(mark.dataset.p) < least);
  }
}

if (byId("threshold")) {
  byId("threshold").addEventListener("input", applyThreshold);
  applyThreshold(); // a browser may restore the slider on a reload
}

// The file shows what the page shows, and says so if that is less than its caption does.
function svgFile(svg) {
  const copy = svg.cloneNode(true);
  const hidden = all(".faint", copy);
  for (const element of [...hidden, ...all(".light", copy)]) element.remove();
  if (hidden.length) {
    const { width, height } = svg.viewBox.baseVal;
    const note = copy.appendChild(document.createElementNS(SVG, "text"));
    note.textContent = `Only probabilities of ${threshold().toFixed(2)} or more are shown.`;
    note.setAttribute("x", width - 8);
    note.setAttribute("y", height - 2);
    note.setAttribute("style", "font: 7px 'DejaVu Sans', Arial, sans-serif; text-anchor: end");
  }
  return new Blob([new XMLSerializer().serializeToString(copy)], { type: "image/svg+xml" });
}

for (const button of all("[data-download]")) {
  button.addEventListener("click", () => {
    const link = document.createElement("a");
    link.href = URL.createObjectURL(svgFile(button.closest("figure").querySelector("svg")));
    link.download = button.dataset.download;
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  });
}
