// Draws a PSM's spectrum with DRIP's alignment. `encode` in sample.rs describes the records.

const encodedSpectra = byId("spectra").textContent.split("\n");
const SPECTRUM = { width: 760, height: 470, left: 48, right: 750, ladder: 24, top: 78, base: 318, zero: 390, reach: 34 };

function decodeSpectrum(text) {
  const view = new DataView(Uint8Array.from(atob(text), (character) => character.charCodeAt(0)).buffer);
  const [peaks, deleted] = [[], []];
  for (let at = 0; at < view.byteLength; at += 6) {
    const [mz, bits] = [view.getFloat32(at, true), view.getUint16(at + 4, true)];
    const role = ["unscored", "inserted", "matched"][bits >> 14];
    if (role) {
      peaks.push({ mz, role, height: (bits & 0x3fff) / 0x3fff });
      continue;
    }
    const [ordinal, letter, isDouble] = [bits & 255, "bycz"[(bits >> 8) & 3], bits & 1024];
    const ion = { mz, ordinal, side: "bc".includes(letter) ? "prefix" : "suffix", name: `${letter}${ordinal}${isDouble ? "²⁺" : ""}` };
    const last = peaks.at(-1);
    if (last?.role === "matched" && !last.ion) last.ion = ion;
    else deleted.push(ion);
  }
  return { peaks, deleted, matched: peaks.filter((peak) => peak.ion) };
}

/** ProForma with each mass shift as a small whole number. */
function peptideNodes(proforma) {
  const node = (piece, at) => (at % 2 ? html("sup", {}, signed(Number(piece), 0)) : piece);
  return proforma.split(/\[(.*?)\]/).map(node);
}

const residuesOf = (psm) => psm.peptide.match(/[A-Z]\[?/g);
/** How many residues lie before the bond that an ion comes of. */
const bondOf = (psm, { side, ordinal }) => (side === "prefix" ? ordinal : residuesOf(psm).length - ordinal);
const decides = (psm, ion) => psm.deciding_bonds.includes(bondOf(psm, ion));

/** Where the modifications and the mass shift sit, and the matched ions that decide it. */
function siteNote(psm, matched) {
  const site = ([, name, mass, probability]) => `${name} ${signed(mass, 0)}: ${probability.toFixed(2)}`;
  const deciding = matched.filter(({ ion }) => decides(psm, ion)).map(({ ion }) => ion.name);
  const shifted = psm.shift_sites.map((at) => `${residuesOf(psm)[at - 1][0]}${at}`);
  const parts = [
    psm.sites.length > 0 && `Sites: ${psm.sites.map(site).join(", ")}`,
    psm.deciding_bonds.length > 0 && (deciding.length ? `decided by ${deciding.join(", ")}` : "no matched b, y, c or z ion lies between the likeliest two"),
    shifted.length > 0 && `The mass shift is on ${shifted.join(" or ")}`,
  ].filter(Boolean);
  return parts.length > 0 && html("p", { id: "sites", class: "aside" }, parts.join(" · "));
}

/** The residues, with a flag at each bond whose ion is matched. */
function ladder(psm, matched) {
  const { left, right, ladder: y } = SPECTRUM;
  const residues = residuesOf(psm);
  const step = Math.min((right - left) / residues.length, 26);
  const letter = (residue, at) => label(residue[1] || psm.shift_sites.includes(at + 1) ? "residue modified" : "residue", left + (at + 0.5) * step, y + 6, residue[0]);
  const flag = ({ ion }) => {
    const [kind, shape] = [decides(psm, ion) ? "bond deciding" : "bond", ion.side === "prefix" ? "v13l-7 4" : "v-13l7 -4"];
    return svg("path", { class: `${kind} ${ion.side}`, d: `M${left + bondOf(psm, ion) * step} ${y}${shape}` });
  };
  return [...residues.map(letter), ...matched.map(flag)];
}

function drawSpectrum(psm, { peaks, deleted, matched }, range) {
  const { width, height, left, right, top, base, zero, reach } = SPECTRUM;
  const x = scale(range, left, right);
  const within = ({ mz }) => mz >= range[0] && mz <= range[1];
  const [shown, named] = [peaks.filter(within), matched.filter(within)];
  const tallest = largest(shown.map((peak) => peak.height)) || 1;
  const y = scale([0, tallest], base, top);
  const hint = (words) => svg("title", {}, words);
  const stick = ({ mz, role, height, ion }) =>
    line(`peak ${role} ${ion?.side ?? ""}${ion && decides(psm, ion) ? " deciding" : ""}`, x(mz), base, x(mz), y(height), hint(`${ion?.name ?? role} at ${mz.toFixed(4)}`));
  const gap = ({ mz, side, name }) =>
    line(`ion deleted ${side}`, x(mz), base + 4, x(mz), base + 18, hint(`${name} deleted at ${mz.toFixed(4)}`));
  const labels = [...named].sort((a, b) => b.height - a.height)
    .map(({ mz, height, ion }) => ({ kind: ion.side, x: x(mz), y: y(height) - 4, words: ion.name }));

  const error = ({ mz, ion }) => (mz - ion.mz) * (psm.high_res ? 1e6 / ion.mz : 1);
  const limit = roundUp(Math.max(largest(matched.map((peak) => Math.abs(error(peak)))), psm.high_res ? 5 : 0.2));
  const errorY = scale([0, limit], zero, zero - reach);
  const unit = psm.high_res ? "ppm" : "Th";
  const percents = [0, 0.2, 1, 5, 25, 50, 100].filter((it) => it === 0 || (it / 100 <= tallest ** 2 && it / 100 > tallest ** 2 / 50));

  const picture = image(width, height, `Spectrum. Matched ions: ${matched.map((peak) => peak.ion.name).join(", ") || "none"}`);
  picture.append(
    ...ladder(psm, matched),
    ...yAxis((percent) => y(Math.sqrt(percent / 100)), percents, left, right, (percent) => `${percent}%`),
    ...["unscored", "inserted", "matched"].flatMap((role) => shown.filter((peak) => peak.role === role).map(stick)),
    ...deleted.filter(within).map(gap),
    ...placeLabels(labels),
    ...yAxis(errorY, [-limit, 0, limit], left, right, (value) => (value === 0 ? unit : short(value))),
    ...named.map((peak) => svg("circle", { class: peak.ion.side, cx: x(peak.mz), cy: errorY(error(peak)), r: 2.5 })),
    ...xAxis(x, ticks(range, 12), zero + reach, "m/z", (left + right) / 2));
  return { picture, x };
}

/** The ions of a long peptide reach far beyond what was scanned, so only the peaks set the axis. */
function peakRange(peaks) {
  const all = peaks.map((peak) => peak.mz);
  return [Math.max(Math.min(...all) - 25, 0), largest(all) + 25];
}

function showSpectrum(at) {
  const [psm, spectrum] = [data.psms[at], decodeSpectrum(encodedSpectra[at])];
  const whole = peakRange(spectrum.peaks);
  const beyond = spectrum.deleted.filter(({ mz }) => mz < whole[0] || mz > whole[1]).length;
  const inserted = spectrum.peaks.filter((peak) => peak.role === "inserted");
  const scores = [
    `score ${psm.score.toFixed(3)}`, psm.q_value !== null && `q-value ${psm.q_value.toPrecision(2)}`,
    `XCorr ${psm.xcorr.toFixed(2)}`, `DRIP ${psm.drip.toFixed(2)}`,
    `${psm.mz.toFixed(4)} m/z, off by ${signed(psm.shift, 4)} Da (${signed(psm.ppm, 1)} ppm)`,
  ];
  const more = psm.more_proteins > 0 ? ` and ${count(psm.more_proteins)} more` : "";
  byId("viewer").replaceChildren(
    html("figcaption", { "aria-live": "polite" },
      html("h3", {}, html("span", { class: "peptide", title: psm.peptide }, peptideNodes(psm.peptide)), `, ${psm.charge}+`, psm.decoy && " (decoy)"),
      html("p", { class: "aside" }, `${psm.proteins}${more} · ${psm.description}`),
      html("p", { class: "aside" }, `Scan ${psm.scan} (spectrum index ${psm.index}) of ${data.summary.files[psm.file].path}`),
      html("p", { class: "aside" }, scores.filter(Boolean).join(" · ")),
      siteNote(psm, spectrum.matched)),
    legend([
      ["prefix", "N-terminal ion"], ["suffix", "C-terminal ion"], ["inserted", `${inserted.length} inserted peaks`],
      ["inserted deleted", `${spectrum.deleted.length} deleted ions${beyond ? `, ${beyond} beyond the axis` : ""}`], ["unscored", "not scored"],
      ...(psm.deciding_bonds.length > 0 ? [["inserted deciding", "decides a site"]] : []),
    ]),
    zoomable(whole, (range) => drawSpectrum(psm, spectrum, range)));
}
