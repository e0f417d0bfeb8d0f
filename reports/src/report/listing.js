// A table that sorts by any column, and builds only the rows that are asked for.

const PAGE_ROWS = 200;

/** For a cell that may cut its text short. */
const clipped = (words) => html("span", { title: words }, words);

/**
 * A column has a `name` and a `key` to sort by, which is null for an empty cell. `show` gives its
 * cell where that is not the key, and `kind` the cell's class. `list(rows)` replaces the rows.
 */
function listing(description, columns) {
  const [body, more] = [html("tbody", {}), html("button", { type: "button" }, "More rows")];
  let [rows, sorted, order] = [[], [], () => 0];
  const cell = (row) => ({ key, show = (it) => count(key(it)), kind = () => "", number }) =>
    html("td", { class: `${number ? "number" : ""} ${kind(row)}` }, key(row) !== null && show(row));
  more.onclick = () => {
    const next = sorted.slice(body.rows.length, body.rows.length + PAGE_ROWS);
    body.append(...next.map((row) => html("tr", {}, columns.map(cell(row)))));
    more.hidden = body.rows.length === sorted.length;
  };
  const list = (chosen) => {
    [rows, sorted] = [chosen, [...chosen].sort(order)];
    body.replaceChildren();
    more.onclick();
  };
  const head = html("tr", {}, columns.map(({ name, key, number }) => {
    const heading = html("th", { scope: "col", class: number ? "number" : "" }, html("button", { type: "button" }, name));
    heading.onclick = () => {
      const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      const compare = (a, b) => (a === null) - (b === null) || sign * (a < b ? -1 : Number(a > b));
      order = (a, b) => compare(key(a), key(b));
      for (const other of head.cells) other.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", sign < 0 ? "descending" : "ascending");
      list(rows);
    };
    return heading;
  }));
  const table = html("table", { class: "listing", "aria-label": description }, html("thead", {}, head), body);
  return { node: html("div", { class: "scroll" }, table, more), list };
}

/** A picture as high as a line of text. Its `path` is drawn in a box of `width` by 1. */
function strip(description, width, path) {
  const picture = image(width, 1, description);
  return fill(picture, { class: "strip", preserveAspectRatio: "none" }, [svg("path", { class: "first", d: path })]);
}
