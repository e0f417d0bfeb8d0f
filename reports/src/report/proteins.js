// The table of protein groups, with their coverage.

const coverage = (group) => total(group.covered.map(([, length]) => length)) / group.length;

function coverageCell(group) {
  const stretches = group.covered.map(([start, length]) => `${start + 1}–${start + length}`).join(", ");
  const words = `Residues ${stretches} of ${count(group.length)}`;
  const path = group.covered.map(([start, length]) => `M${start} 0h${length}v1h${-length}z`).join("");
  return html("span", { class: "gauge", title: words }, strip(words, group.length, path), percent(coverage(group)));
}

function showProteins() {
  const { left_out } = data.proteins;
  const groups = [...data.proteins.groups].sort((a, b) => b.spectra - a.spectra);
  if (groups.length === 0) return;
  const names = (group) => [
    group.contaminant && html("mark", {}, "contaminant"),
    clipped(group.proteins + (group.more_proteins ? ` and ${count(group.more_proteins)} more` : "")),
  ];
  const { node, list } = listing("Protein groups", [
    { name: "Proteins", key: (it) => it.proteins, show: names, kind: () => "name" },
    { name: "Description", key: (it) => it.description, show: (it) => clipped(it.description), kind: () => "text" },
    { name: "Coverage", key: coverage, show: coverageCell },
    { name: "Length", key: (it) => it.length, number: true },
    { name: "Peptides", key: (it) => it.peptides, number: true },
    { name: "Unique", key: (it) => it.unique, number: true },
    { name: "Spectra", key: (it) => it.spectra, number: true },
    { name: "q-value", key: (it) => it.q_value, show: (it) => it.q_value.toFixed(4), number: true },
  ]);
  const isAccepted = (group) => group.q_value <= 0.01;
  const text = (group) => `${group.proteins}\n${group.description}\n${group.contaminant ? "contaminant" : ""}`.toLowerCase();
  const search = html("input", { type: "search", placeholder: "accession or description" });
  const strict = Object.assign(html("input", { type: "checkbox" }), { checked: groups.some(isAccepted) });
  const status = html("span", { class: "aside", role: "status" });
  search.oninput = strict.onchange = () => {
    const words = search.value.toLowerCase().split(/\s+/);
    const matching = groups.filter((group) => words.every((word) => text(group).includes(word)));
    const chosen = strict.checked ? matching.filter(isAccepted) : matching;
    const beyond = matching.length - chosen.length;
    status.textContent = `${count(chosen.length)} listed${beyond ? `, and ${count(beyond)} more beyond 1% FDR` : ""}`;
    list(chosen);
  };
  search.oninput();
  const controls = html("div", { class: "controls" },
    html("label", {}, "Search ", search), html("label", {}, strict, " Only those at 1% FDR"), status);
  showSection("proteins",
    html("p", { class: "aside" }, "Target groups, those with the most spectra first. Coverage is that of a group's first protein.",
      left_out > 0 && ` The ${count(left_out)} groups with the lowest scores are only in proteins.tsv.`),
    html("div", { class: "card" }, controls, node));
}
