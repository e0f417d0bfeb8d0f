// The headline counts, the notes, and what was searched and skipped.

const NOTES_SHOWN = 4;
const spaced = (name) => name.replaceAll("_", " ");
const listed = (tally) => Object.entries(tally).map(([name, number]) => `${count(number)} ${spaced(name)}`).join(", ");

function tile(name, value, aside) {
  return html("div", { class: "card" },
    html("dt", {}, name),
    html("dd", { class: "figure" }, value === null ? "–" : count(value)),
    html("dd", { class: "aside" }, aside));
}

function facts(title, object) {
  const shown = (value) => (Array.isArray(value) ? value.join(", ") || "none" : typeof value === "number" ? count(value) : String(value));
  const rows = Object.entries(object).flatMap(([name, value]) => [html("dt", {}, spaced(name)), html("dd", {}, shown(value))]);
  return html("div", { class: "card" }, html("h3", {}, title), html("dl", {}, rows));
}

function showClasses(classes) {
  if (classes.length === 0) return;
  byId("classes").hidden = false;
  byId("classes").append(html("div", { class: "card scroll" }, simpleTable(
    ["Class", "Spectra won", "PSMs at 1% FDR", "Decoys beside them", "Peptides at 1% FDR"],
    classes.map((it) => [
      it.name, it.spectra, it.psms_at_1_percent_fdr, it.decoy_psms_at_1_percent_fdr, it.peptides_at_1_percent_fdr,
    ]))));
}

function showOverview() {
  const { summary, charts } = data;
  const { files, index, settings } = summary;
  const fasta = (index.fasta ?? []).map((file) => file.name);
  const source = files.length > 3 ? `${count(files.length)} files` : files.map((file) => fileName(file.path)).join(", ");
  document.title = `${source} · trellis`;
  byId("subtitle").append(`${source} against ${fasta.join(", ")} · ${settings["precursor-tolerance"]}`);

  const psms = summary.psms_at_1_percent_fdr;
  const atFivePercent = (level) => charts.curves[level][Math.round((0.05 / charts.curve_q) * (charts.curves[level].length - 1))];
  const identified = (name, value, level) =>
    tile(`${name} at 1% FDR`, value, value === null ? "no q-values" : `${count(atFivePercent(level))} at 5%`);
  const share = psms === null ? "" : `; ${((100 * psms) / summary.spectra_searched).toFixed(1)}% identified`;
  byId("headline").append(
    tile("Spectra searched", summary.spectra_searched, `of ${count(summary.spectra_read)} read${share}`),
    identified("PSMs", psms, 0),
    identified("Peptides", summary.peptides_at_1_percent_fdr, 1),
    identified("Protein groups", summary.protein_groups_at_1_percent_fdr, 2));

  showClasses(summary.fdr_classes ?? []);

  const errors = files.filter((file) => file.error).map((file) => `Left out: ${file.error}`);
  const startsWithPath = (note) => files.some((file) => note.startsWith(file.path));
  const notes = summary.notes.map((note) => `${startsWithPath(note) ? note[0] : note[0].toUpperCase()}${note.slice(1)}.`);
  // Each of a hundred files may have a warning.
  const all = [...errors, ...notes].map((note) => html("p", { class: "note" }, note));
  const folded = all.splice(all.length > NOTES_SHOWN + 1 ? NOTES_SHOWN : all.length);
  fill(byId("notes"), {}, [all, folded.length > 0 && html("details", {}, html("summary", {}, `${count(folded.length)} more notes`), folded)]);

  byId("files").append(simpleTable(
    ["File", "MS2 read", "Searched", "Charge unknown", "Skipped", "Fragments", "Ions"],
    files.map((file) => [
      file.path, file.spectra_read, file.spectra_searched, file.spectra_of_unknown_charge,
      file.error ? "could not be read" : listed(file.skipped) || "none", listed(file.fragments), listed(file.ions),
    ])));
  const seconds = Object.entries(summary.stage_seconds).map(([stage, value]) => `${stage}\u00a0${value.toFixed(2)}\u00a0s`);
  const { version, engine, simd, threads, index_fingerprint } = summary;
  byId("settings").append(
    facts("Search settings", settings),
    facts("Search space", index.settings ?? {}),
    facts("Index and run", { fasta, ...index.counts, index_fingerprint, version, engine, simd, threads, time: seconds }));
}
