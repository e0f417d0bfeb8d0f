// The table of sampled PSMs: sorting, filtering and choosing one to draw.

const pathOf = (psm) => data.summary.files[psm.file].path;
const letters = (psm) => psm.peptide.replace(/[^A-Z]/g, "");
const peptideButton = (psm) => html("button", { type: "button", class: "peptide", title: psm.peptide }, peptideNodes(psm.peptide));

/** `key` sorts a column. `show` gives its cell, where that is not the key. */
const COLUMNS = [
  { name: "Scan", key: (psm) => Number(psm.scan), show: (psm) => psm.scan, number: true },
  { name: "Peptide", key: letters, show: peptideButton },
  { name: "z", key: (psm) => psm.charge, number: true },
  { name: "Score", key: (psm) => psm.score, show: (psm) => psm.score.toFixed(2), number: true },
  { name: "q-value", key: (psm) => psm.q_value ?? 1, show: (psm) => psm.q_value?.toFixed(4), number: true },
  data.shifts || data.charts.precursor_errors?.unit === "Da"
    ? { name: "Da", key: (psm) => psm.shift, show: (psm) => signed(psm.shift, 3), number: true }
    : { name: "ppm", key: (psm) => psm.ppm, show: (psm) => signed(psm.ppm, 1), number: true },
  { name: "Proteins", key: (psm) => psm.proteins },
  data.summary.files.length > 1 && { name: "File", key: (psm) => fileName(pathOf(psm)) },
].filter(Boolean);

function tableRow(psm, at) {
  const cell = ({ key, show, number }) => html("td", { class: number ? "number" : "" }, show ? show(psm) : String(key(psm)));
  const node = html("tr", { class: psm.decoy ? "decoy" : "" }, COLUMNS.map(cell));
  node.onclick = () => {
    byId("table").querySelector("[aria-current]")?.removeAttribute("aria-current");
    node.setAttribute("aria-current", "true");
    showSpectrum(at);
  };
  const kind = psm.decoy ? "decoy" : (psm.q_value ?? 1) <= 0.01 ? "accepted" : "rejected";
  const text = [letters(psm), psm.peptide, psm.proteins, psm.description, psm.scan, pathOf(psm)].join("\n").toLowerCase();
  return { psm, node, kind, text };
}

function showTable() {
  const { psms, summary } = data;
  byId("psms").hidden = summary.spectra_with_candidates === 0;
  byId("browser").hidden = psms.length === 0;
  const extent = psms.length === summary.spectra_with_candidates
    ? `The best match of all ${count(psms.length)} spectra that have one.`
    : `A sample of ${count(psms.length)} of the ${count(summary.spectra_with_candidates)} spectra with a match, favouring confident ones.`;
  byId("sample").append(`${extent} Every PSM is in `, html("code", {}, "psms.tsv"), ", and ",
    html("code", {}, "trellis explain DIR --scan N"), " draws any of them.");

  const [head, body] = [byId("table").tHead.rows[0], byId("table").tBodies[0]];
  const rows = psms.map(tableRow);
  const filter = () => {
    const [words, kind] = [byId("filter").value.toLowerCase().split(/\s+/), byId("kind").value];
    for (const row of rows) row.node.hidden = !(["all", row.kind].includes(kind) && words.every((word) => row.text.includes(word)));
    byId("shown").textContent = `${count(rows.filter((row) => !row.node.hidden).length)} of ${count(rows.length)}`;
  };
  const sort = (at, descending) => {
    const { key } = COLUMNS[at];
    const order = (a, b) => (a < b ? -1 : Number(a > b));
    rows.sort((a, b) => order(key(a.psm), key(b.psm)) * (descending ? -1 : 1));
    for (const cell of head.cells) cell.removeAttribute("aria-sort");
    head.cells[at].setAttribute("aria-sort", descending ? "descending" : "ascending");
    body.append(...rows.map((row) => row.node));
  };
  COLUMNS.forEach(({ name, number }, at) => {
    const cell = html("th", { scope: "col", class: number ? "number" : "" }, html("button", { type: "button" }, name));
    cell.onclick = () => sort(at, cell.getAttribute("aria-sort") === "ascending");
    head.append(cell);
  });

  // The arrow keys walk the rows that are shown.
  body.onkeydown = (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    const shown = rows.map((row) => row.node).filter((node) => !node.hidden);
    const next = step && shown[shown.indexOf(event.target.closest("tr")) + step];
    if (!next) return;
    event.preventDefault();
    next.querySelector("button").focus();
    next.click();
  };
  byId("filter").oninput = byId("kind").onchange = filter;
  sort(COLUMNS.findIndex((column) => column.name === "Score"), true);
  filter();
  rows[0]?.node.click();
}
