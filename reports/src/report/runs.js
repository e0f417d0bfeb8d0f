// Compares the spectrum files with one another, and charts the matches over retention time.

const FAULTS = { few_psms: "few identifications", mass_error: "mass error", missed_cleavages: "missed cleavages" };
/** The note above the charts names at most this many runs. */
const MOST_NAMED = 6;

function elutionChart({ winners, confident: sure, untimed }) {
  const edge = (at) => winners.start + at * winners.width;
  const description = `${count(total(sure.counts))} of ${count(total(winners.counts))} spectra, by retention time`;
  const { picture, bar } = plot(description, [edge(0), edge(winners.counts.length)], largest(winners.counts), "retention time (min)");
  winners.counts.forEach((all, at) => {
    const words = `${count(sure.counts[at])} of ${count(all)} from ${edge(at).toFixed(2)} to ${edge(at + 1).toFixed(2)} min`;
    bar("unscored", edge(at + 0.04), edge(at + 0.96), all, words);
    bar("first", edge(at + 0.04), edge(at + 0.96), sure.counts[at], words);
  });
  return chart("elution", "Retention time", "Spectra with a match, by when they were taken.", picture,
    legend([["first", confident], ["unscored", "the rest"]]),
    untimed > 0 && html("p", { class: "aside" }, `${count(untimed)} have no time.`));
}

function showRuns() {
  const { runs: { files, elution, error_unit: unit }, summary } = data;
  if (summary.spectra_with_candidates === 0) return;
  const areDistinct = new Set(summary.files.map((file) => fileName(file.path))).size === files.length;
  const runs = summary.files.map(({ path, spectra_searched }, at) => ({
    psms: null, peptides: null, errors: null, missed_share: null, faults: [], ...files[at],
    number: at + 1, path, name: areDistinct ? fileName(path) : path, spectra_searched, times: elution?.files[at].counts,
  }));
  const decimals = unit === "ppm" ? 1 : 3;
  const remark = (run) => (run.psms === null ? "could not be read" : run.faults.map((fault) => FAULTS[fault]).join(", "));
  const flagged = (fault) => (run) => (run.faults.includes(fault) ? "second" : "");

  const runChart = (fault, title, caption, values, words, options) => {
    const item = (run) => ({ values: values(run), kind: flagged(fault)(run) || "first", words: values(run) && `${run.name}: ${words(run)}` });
    return runs.some(values) && chart(`runs-${fault}`, title, caption, rowOfMarks(`${title} by file, as in the table below`, runs.map(item), "file", options));
  };
  const charts = runs.length > 1 && html("div", { class: "charts" },
    runChart("few_psms", "Identifications", `The ${confident}.`, (run) => (run.psms === null ? null : [run.psms]), (run) => count(run.psms), { finest: 1 }),
    runChart("mass_error", "Precursor errors", `Their median and quartiles, in ${unit}.`, (run) => run.errors, (run) => `${signed(run.errors[1], decimals)} ${unit}`),
    runChart("missed_cleavages", "Missed cleavages", "The share of those PSMs that have any.", (run) => (run.missed_share === null ? null : [run.missed_share]),
      (run) => percent(run.missed_share), { format: (share) => `${short(100 * share)}%` }));

  const identified = (run) => (run.spectra_searched ? run.psms / run.spectra_searched : null);
  const timed = (run) => total(run.times) || null;
  const timeline = ({ times }) => strip("Identifications over retention time", times.length,
    `M0 1${times.map((value) => `V${(1 - value / largest(times)).toFixed(2)}h1`).join("")}V1z`);
  const { node, list } = listing("Spectrum files", [
    { name: "No.", key: (run) => run.number, number: true },
    { name: "File", key: (run) => run.name, show: (run) => html("span", { title: run.path }, run.name), kind: () => "text" },
    { name: "Spectra", key: (run) => run.spectra_searched, number: true },
    { name: "PSMs", key: (run) => run.psms, number: true, kind: flagged("few_psms") },
    { name: "Identified", key: identified, show: (run) => percent(identified(run)), number: true },
    { name: "Peptides", key: (run) => run.peptides, number: true },
    { name: `Error (${unit})`, key: (run) => run.errors?.[1] ?? null, show: (run) => signed(run.errors[1], decimals), number: true, kind: flagged("mass_error") },
    { name: "Missed", key: (run) => run.missed_share, show: (run) => percent(run.missed_share), number: true, kind: flagged("missed_cleavages") },
    elution && { name: "Over time", key: timed, show: timeline },
    runs.some(remark) && { name: "Stands out by", key: (run) => remark(run) || null, show: remark, kind: () => "second" },
  ].filter(Boolean));
  list(runs);

  const odd = runs.filter((run) => run.faults.length > 0);
  const named = odd.slice(0, MOST_NAMED).map((run) => `${run.name} (${remark(run)})`).join("; ");
  const rest = odd.length > MOST_NAMED ? `; and ${count(odd.length - MOST_NAMED)} more` : "";
  showSection("runs", odd.length > 0 && html("p", { class: "note" }, `Unlike the median file: ${named}${rest}.`),
    charts, html("div", { class: "card" }, node));
}
