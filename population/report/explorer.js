// The controls around the tree. Names come from the user's model, so they enter the page only as
// text nodes.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("cells").textContent);
const canvas = byId("tree");
const cells = new Cells(data);
const view = new View(data.extent);
const painter = new Painter(canvas, cells, view);
const links = new Links(data.links);
const MOST_LISTED = 50; // encounters of the chosen cell
const pointers = new Map(); // the last position of each pointer that is pressed
let chosen = -1;
let hovered = -1;
let family = null;
let travelled = 0;
let frameIsDue = false;

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

function counted(number, noun) {
  return `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
}

function redraw() {
  if (!frameIsDue) requestAnimationFrame(drawFrame);
  frameIsDue = true;
}

function drawFrame() {
  frameIsDue = false;
  painter.paint(family?.members);
  const crowded = painter.markFates(family?.members, drawLinks());
  if (chosen >= 0) painter.outline(chosen, "#222");
  if (hovered >= 0 && hovered !== chosen) painter.outline(hovered, "#888");
  for (const hint of byId("marks").querySelectorAll(".note")) {
    hint.hidden = !crowded.includes(hint.dataset.fate);
  }
  const ticks = view.time.ticks(Math.max(2, canvas.clientWidth / 110)).map((time) => {
    const tick = element("span", "", String(time));
    tick.style.left = `${100 * view.time.share(time)}%`;
    return tick;
  });
  byId("axis").replaceChildren(...ticks);
  canvas.dataset.view = [view.time.from, view.time.size, view.height.from, view.height.size];
}

/** Draw the links and say how many. Returns the cells whose branches now join another. */
function drawLinks() {
  byId("links").hidden = !links.length || !byId("show-links").checked;
  if (byId("links").hidden) return new Set();
  const { shown, count } = links.inView(cells, view, family?.members);
  const which = `${counted(count, "encounter")}${family ? " of this family" : ""} in view`;
  byId("link-count").textContent =
    shown.length < count ? `A random ${shown.length} of ${which}; zoom in for more.` : `${which}.`;
  return links.draw(painter, shown);
}

/** List a cell's encounters, each with a button that leads to its partner. */
function listEncounters(cell) {
  const found = links.of(cell);
  const rows = found.slice(0, MOST_LISTED).map(({ time, partner, words }) => {
    const button = element("button", "", `cell ${cells.ids[partner]}`);
    button.onclick = () => find(String(cells.ids[partner]));
    const when = element("th", "", formatNumber(time));
    return element("tr", "", when, element("td", "", `${words}, with `, button));
  });
  const more = found.length - rows.length;
  if (more) rows.push(element("tr", "", element("th", ""), element("td", "", `and ${more} more`)));
  const [summary, table] = byId("met").children;
  byId("met").hidden = !found.length;
  summary.textContent = `${counted(found.length, "encounter")}${data.partial ? " in this tree" : ""}`;
  table.replaceChildren(...rows);
}

function keyEntry([color, words]) {
  const swatch = element("i", "");
  swatch.style.background = color;
  return element("div", "entry", swatch, words);
}

function setColoring(coloring) {
  const parts = [element("h3", "", coloring.title)];
  if (coloring.bar) {
    const bar = element("div", "bar");
    bar.style.background = `linear-gradient(to right, ${coloring.bar.colors})`;
    const limits = coloring.bar.limits.map((limit) => element("span", "", limit));
    parts.push(bar, element("div", "limits", ...limits));
  }
  byId("key").replaceChildren(...parts, ...coloring.key.map(keyEntry));
  painter.setColoring(coloring);
  redraw();
}

function markEntry([fate, ended]) {
  const icon = Object.assign(element("canvas", ""), { width: 36, height: 36 });
  drawMark(icon.getContext("2d"), fate, 18, 18, 9);
  const hint = element("span", "note", "zoom in to see");
  hint.dataset.fate = fate;
  return element("div", "entry", icon, `${fate} (${ended.length.toLocaleString("en")})`, hint);
}

function showRow(table, cell) {
  const line = ([name, text]) => element("tr", "", element("th", "", name), element("td", "", text));
  table.replaceChildren(...(cell < 0 ? [] : cells.row(cell).map(line)));
}

function choose(cell) {
  chosen = cell;
  family = cell < 0 ? null : cells.family(cell);
  byId("status").textContent = family
    ? `Cell ${cells.ids[cell]}: ${counted(family.ancestors, "ancestor")} and ` +
      `${counted(family.descendants, "descendant")}${data.partial ? " in this tree" : ""}`
    : "";
  showRow(byId("chosen"), cell);
  listEncounters(cell);
  redraw();
}

function hover(cell, x = 0, y = 0) {
  const tooltip = byId("tooltip");
  if (cell !== hovered) {
    hovered = cell;
    showRow(tooltip, cell);
    redraw();
  }
  tooltip.hidden = cell < 0;
  canvas.classList.toggle("pointing", cell >= 0);
  if (cell < 0) return;
  const { offsetWidth: width, offsetHeight: height } = tooltip;
  const left = x + 16 + width < canvas.clientWidth ? x + 16 : x - 16 - width;
  tooltip.style.left = `${Math.max(0, left)}px`;
  // Below the branch or else above it, but never over it unless the window is too short.
  const offset = canvas.getBoundingClientRect().top;
  const top = offset + y + 16 + height < innerHeight ? y + 16 : y - 16 - height;
  tooltip.style.top = `${Math.max(-offset, top)}px`;
}

function find(text) {
  const digits = text.replace(/[\s,]/g, "");
  const cell = /^\d+$/.test(digits) ? cells.ids.indexOf(Number(digits)) : -1;
  choose(cell);
  if (cell >= 0) view.visit(cells, cell);
  else if (digits) {
    byId("status").textContent =
      `There is no cell “${text.trim()}” among the ${counted(cells.length, "cell")} drawn. ` +
      `Their ids run from ${cells.ids[0]} to ${cells.ids.at(-1)}` +
      `${data.partial ? ", with gaps" : ""}.`;
  }
}

function placeOf(event) {
  const { left, top } = canvas.getBoundingClientRect();
  return [event.clientX - left, event.clientY - top];
}

function cellAt(x, y) {
  return view.nearest(cells, x, y, canvas.clientWidth, canvas.clientHeight, 8);
}

function moved() {
  hover(-1);
  redraw();
}

function zoom(factor, [x, y] = [canvas.clientWidth / 2, canvas.clientHeight / 2], along = "both") {
  view.zoom(factor, x / canvas.clientWidth, y / canvas.clientHeight, along);
  moved();
}

/** One pointer drags the tree; a second pinches it. */
function drag(id, [x, y]) {
  const [lastX, lastY] = pointers.get(id);
  const other = [...pointers].find(([key]) => key !== id)?.[1];
  pointers.set(id, [x, y]);
  travelled += Math.hypot(x - lastX, y - lastY);
  if (other) {
    const apart = (fromX, fromY) => Math.max(1, Math.hypot(fromX - other[0], fromY - other[1]));
    zoom(apart(x, y) / apart(lastX, lastY), other);
  } else {
    view.pan((lastX - x) / canvas.clientWidth, (lastY - y) / canvas.clientHeight);
    moved();
  }
}

const KEYS = {
  ArrowLeft: () => view.pan(-0.1, 0),
  ArrowRight: () => view.pan(0.1, 0),
  ArrowUp: () => view.pan(0, -0.1),
  ArrowDown: () => view.pan(0, 0.1),
  "+": () => zoom(2),
  "=": () => zoom(2),
  "-": () => zoom(0.5),
  0: () => view.reset(),
  Escape: () => choose(-1),
};

const LISTENERS = {
  pointerdown(event) {
    if (event.button !== 0) return;
    if (!pointers.size) travelled = 0;
    pointers.set(event.pointerId, placeOf(event));
    canvas.setPointerCapture(event.pointerId);
  },
  pointermove(event) {
    const place = placeOf(event);
    if (pointers.has(event.pointerId)) drag(event.pointerId, place);
    else hover(cellAt(...place), ...place);
  },
  pointerup(event) {
    if (pointers.delete(event.pointerId) && travelled < 5) choose(cellAt(...placeOf(event)));
  },
  pointercancel: (event) => pointers.delete(event.pointerId),
  pointerleave: () => hover(-1),
  wheel(event) {
    event.preventDefault();
    const pixels = (event.deltaY || event.deltaX) * (event.deltaMode ? 30 : 1);
    const along = event.shiftKey ? "time" : event.altKey ? "height" : "both";
    zoom(Math.exp(-pixels / 300), placeOf(event), along);
  },
  keydown(event) {
    if (!Object.hasOwn(KEYS, event.key) || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    KEYS[event.key]();
    moved();
  },
};

for (const [type, listener] of Object.entries(LISTENERS)) {
  canvas.addEventListener(type, listener, { passive: false });
}
byId("zoom-in").onclick = () => zoom(2);
byId("zoom-out").onclick = () => zoom(0.5);
byId("whole").onclick = () => {
  view.reset();
  moved();
};
byId("find").onsubmit = (event) => {
  event.preventDefault();
  find(byId("wanted").value);
};
byId("coloring").append(...data.colorings.map(({ title }) => new Option(title)));
byId("coloring").onchange = (event) => setColoring(data.colorings[event.target.selectedIndex]);
byId("marks").append(...painter.marked.map(markEntry));
byId("links").prepend(...links.legend().map(keyEntry));
byId("link-control").hidden = !links.length;
byId("show-links").onchange = redraw;
if (data.links.note) byId("thinning").append(` ${data.links.note}`);
new ResizeObserver(redraw).observe(canvas);
setColoring(data.colorings[0]);
if (!cells.length) {
  byId("status").textContent = "No cells to draw.";
  byId("find").hidden = true;
}
