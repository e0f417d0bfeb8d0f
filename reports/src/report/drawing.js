// Builds elements and axes. A string only ever becomes a text node, never markup.

const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const count = (value) => value.toLocaleString("en-US");
const signed = (value, decimals) =>
  (Number(value.toFixed(decimals)) < 0 ? "−" : "+") + Math.abs(value).toFixed(decimals);
const short = (value) => count(Number(value.toPrecision(6))).replace("-", "−");
const percent = (share) => `${(100 * share).toFixed(1)}%`;
/** For an axis of counts, which has room for six characters. */
const brief = (value) => (value >= 1e6 ? `${short(value / 1e6)}M` : value >= 1e5 ? `${short(value / 1e3)}k` : short(value));
const fileName = (path) => path.split("/").pop();
const largest = (values) => values.reduce((a, b) => Math.max(a, b), 0);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.flat().filter(Boolean));
  return node;
}

function html(tag, attributes, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

function svg(tag, attributes, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** Fills a section that starts hidden, and shows it with its link. */
function showSection(id, ...content) {
  fill(byId(id), {}, content).hidden = false;
  document.querySelector(`nav [href="#${id}"]`).hidden = false;
}

const line = (kind, x1, y1, x2, y2, ...children) => svg("line", { class: kind, x1, y1, x2, y2 }, ...children);
const label = (kind, x, y, words) => svg("text", { class: kind, x, y }, words);

/** A table whose cells are right-aligned where the first row has a number. */
function simpleTable(names, rows) {
  const kind = (at) => ({ class: typeof rows[0]?.[at] === "number" ? "number" : "" });
  const cell = (value, at) => html("td", kind(at), typeof value === "number" ? count(value) : value);
  return html("table", {},
    html("thead", {}, html("tr", {}, names.map((name, at) => html("th", { scope: "col", ...kind(at) }, name)))),
    html("tbody", {}, rows.map((row) => html("tr", {}, row.map(cell)))));
}

/** `entries` are pairs of a class and its words. */
function legend(entries) {
  return html("ul", { class: "legend" }, entries.map(([kind, words]) => html("li", { class: kind }, html("span", {}, words))));
}

/** The least of 1, 2 and 5 times a power of ten that is at least `value`. */
function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return [1, 2, 5, 10].find((step) => step * power >= value) * power;
}

/** At most `most` + 1 round values in a range, no closer than `finest`. */
function ticks([low, high], most, finest = 0) {
  const step = Math.max(roundUp((high - low) / most), finest);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, at) => (first + at) * step + 0);
}

const scale = ([low, high], from, to) => (value) => from + ((value - low) / (high - low)) * (to - from);

function image(width, height, description) {
  return svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": description });
}

function xAxis(x, values, y, title, middle, format = short) {
  const tick = (value) => [line("", x(value), y, x(value), y + 4), label("", x(value), y + 17, format(value))];
  return [...values.flatMap(tick), label("", middle, y + 34, title)];
}

function yAxis(y, values, left, right, format = brief) {
  return values.flatMap((value) => [
    line(value === 0 ? "" : "grid", left, y(value), right, y(value)),
    label("end", left - 6, y(value) + 4, format(value)),
  ]);
}

/** Labels in order of importance. Each moves up until it is clear of the others, or is dropped. */
function placeLabels(labels) {
  const taken = [];
  return labels.flatMap(({ kind, x, y: lowest, words }) => {
    const half = 3.5 * words.length;
    const isClear = (y) => taken.every((it) => Math.abs(it.x - x) > it.half + half || Math.abs(it.y - y) >= 12);
    const y = [0, 13, 26].map((up) => lowest - up).find(isClear);
    if (y === undefined) return [];
    taken.push({ x, y, half });
    return [...(y < lowest ? [line("leader", x, lowest + 3, x, y + 3)] : []), label(`label ${kind}`, x, y, words)];
  });
}

/** Shows `draw(range)`, which returns an image and its x scale. A drag zooms in, and a button out. */
function zoomable(whole, draw) {
  const frame = html("div", { class: "zoomable" });
  const reset = html("button", { type: "button" }, "Show all");
  reset.onclick = () => show(whole);
  function show(range) {
    const { picture, x } = draw(range);
    const place = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(picture.getScreenCTM().inverse()).x;
    const value = scale(range.map(x), ...range);
    picture.onpointerdown = (down) => {
      const brush = picture.appendChild(svg("rect", { class: "brush", height: "100%" }));
      const ends = (event) => [place(down), place(event)].sort((a, b) => a - b);
      picture.setPointerCapture(down.pointerId);
      picture.onpointermove = (move) => {
        const [from, to] = ends(move);
        fill(brush, { x: from, width: to - from }, []);
      };
      picture.onpointerup = (up) => {
        const [from, to] = ends(up);
        show(to - from > 5 && value(to) - value(from) > 0.05 ? [value(from), value(to)] : range);
      };
      picture.onpointercancel = () => brush.remove();
    };
    reset.disabled = range === whole;
    frame.replaceChildren(picture, html("p", { class: "aside" }, "Drag to zoom. ", reset));
  }
  show(whole);
  return frame;
}
