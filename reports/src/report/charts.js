// The charts of identifications, scores, errors, charges and mass shifts.

const CHART = { width: 440, height: 250, left: 54, right: 424, top: 12, base: 208 };
const confident = data.charts.basis === null ? "best target matches" : `PSMs at ${100 * data.charts.basis}% FDR`;
const total = (counts) => counts.reduce((a, b) => a + b, 0);

function chart(id, title, caption, ...content) {
  return html("figure", { id, class: "card" },
    html("figcaption", {}, html("h3", {}, title), html("p", { class: "aside" }, caption)), content);
}

/** Empty axes for counts up to `most`. */
function plot(description, range, most, title, values = ticks(range, 8), format = short) {
  const { width, height, left, right, top, base } = CHART;
  const heights = [0, Math.max(most, 1) * 1.04];
  const [x, y] = [scale(range, left, right), scale(heights, base, top)];
  const picture = image(width, height, description);
  picture.append(...yAxis(y, ticks(heights, 6, 1), left, right), ...xAxis(x, values, base, title, (left + right) / 2, format));
  const bar = (kind, from, to, value, words) => picture.append(
    svg("rect", { class: kind, x: x(from), y: y(value), width: x(to) - x(from), height: base - y(value) }, svg("title", {}, words)));
  return { picture, x, y, bar };
}

/** Bars, and over them the outline of `others`, which are counts in the same bins. */
function bars(description, title, { start, width, counts }, others = []) {
  const edge = (at) => start + at * width;
  const { picture, x, y, bar } = plot(description, [start, edge(counts.length)], largest([...counts, ...others]), title);
  counts.forEach((value, at) => bar("first", edge(at + 0.04), edge(at + 0.96), value, `${count(value)} from ${short(edge(at))} to ${short(edge(at + 1))}`));
  const steps = others.slice(0, others.findLastIndex(Boolean) + 1).map((value, at) => `V${y(value)}H${x(edge(at + 1))}`);
  picture.append(svg("path", { class: "curve second", d: `M${x(start)} ${y(0)}${steps.join("")}V${y(0)}` }));
  return picture;
}

/**
 * A place for each item, numbered from 1. An item has `words`, a `kind`, and `values`: the top of
 * a bar, the quartiles of a box, or those between the ends of its whiskers. Without any it is a gap.
 */
function rowOfMarks(description, items, title, { format = brief, finest = 0, name = short, withZero = true } = {}) {
  const { width, height, left, right, top, base } = CHART;
  const all = [...items.flatMap((item) => item.values ?? []), ...(withZero ? [0] : [])];
  const [low, high] = [all.reduce((a, b) => Math.min(a, b)), all.reduce((a, b) => Math.max(a, b))];
  const margin = 0.04 * (high - low) || 1;
  const range = [low === 0 ? 0 : low - margin, high + margin];
  const [x, y] = [scale([0.4, items.length + 0.6], left, right), scale(range, base, top)];
  const half = Math.min(0.4 * (x(1) - x(0)), 24);
  const mark = ({ values, kind, words }, at) => {
    if (!values) return [];
    const [middle, centre, isBar] = [values.length >> 1, x(at + 1), values.length === 1];
    const [from, to] = isBar ? [0, values[0]] : [values[middle - 1], values[middle + 1]];
    return svg("g", { class: `mark ${kind}` }, svg("title", {}, words),
      svg("rect", { class: "target", x: centre - half, width: 2 * half, y: top, height: base - top }),
      svg("rect", { class: isBar ? "" : "box", x: centre - half, width: 2 * half, y: y(to), height: Math.max(y(from) - y(to), 1) }),
      values.length === 5 && fill(line("", centre, y(values[0]), centre, y(values[4])), { "stroke-width": Math.min(half / 2, 1) }, []),
      !isBar && line("curve", centre - half, y(values[middle]), centre + half, y(values[middle])));
  };
  const picture = image(width, height, description);
  const places = ticks([0.6, items.length + 0.4], 11, 1);
  picture.append(...yAxis(y, ticks(range, 6, finest), left, right, format), ...xAxis(x, places, base, title, (left + right) / 2, name),
    ...items.flatMap(mark));
  return picture;
}

function identificationChart({ curves, curve_q }) {
  const series = [["first", "PSMs"], ["third", "peptides"], ["second", "protein groups"]];
  const description = series.map(([, name], at) => `${count(curves[at].at(-1))} ${name}`).join(", ");
  const range = [0, 100 * curve_q];
  const { picture, x, y } = plot(`Up to a q-value of ${range[1]}%: ${description}`, range, curves[0].at(-1), "q-value",
    ticks(range, 10), (value) => `${value}%`);
  picture.append(line("guide", x(1), CHART.top, x(1), CHART.base));
  curves.forEach((curve, at) => {
    const steps = curve.map((value, step) => `H${x((range[1] * step) / (curve.length - 1))}V${y(value)}`);
    picture.append(svg("path", { class: `curve ${series[at][0]}`, d: `M${x(0)} ${y(0)}${steps.join("")}` }));
  });
  return chart("identifications", "Identifications", "Targets accepted at each q-value.", picture, legend(series));
}

function scoreChart({ scores: [targets, decoys] }) {
  const names = [`${count(total(targets.counts))} targets`, `${count(total(decoys.counts))} decoys`];
  const picture = bars(`Scores of ${names.join(" and ")}`, "score", targets, decoys.counts);
  return chart("scores", "Target and decoy scores", "The best match of each spectrum.",
    picture, legend([["first", names[0]], ["second", names[1]]]));
}

function errorChart(id, title, { unit, median, histogram }, source, shifted = 0) {
  const middle = `Median ${signed(median, unit === "ppm" ? 1 : 3)} ${unit}`;
  const outside = histogram.outside + shifted;
  const picture = bars(`${title}. ${middle}`, `observed − calculated (${unit})`, histogram);
  return chart(id, title, `${middle}, over ${source}.`, picture,
    outside > 0 && html("p", { class: "aside" }, `${count(outside)} lie outside this range.`));
}

function chargeChart({ charges }) {
  const words = ([charge, all, sure]) => `${charge}+: ${count(sure)} of ${count(all)}`;
  const { picture, bar } = plot(charges.map(words).join("; "), [-0.6, charges.length - 0.4], largest(charges.map((row) => row[1])),
    "precursor charge", [...charges.keys()], (at) => `${charges[at][0]}+`);
  charges.forEach((row, at) => {
    bar("unscored", at - 0.35, at + 0.35, row[1], words(row));
    bar("first", at - 0.35, at + 0.35, row[2], words(row));
  });
  return chart("charges", "Charges", "Spectra by the charge of their best match.", picture,
    legend([["first", confident], ["unscored", "the rest"]]));
}

/** Counts are on a logarithmic axis, because the unmodified peak dwarfs the others. */
function shiftChart({ bins, peaks }) {
  const [width, height, left, right, top, base] = [900, 330, 54, 880, 40, 288];
  const most = Math.max(largest(bins.map((bin) => bin[1])), 10);
  const logarithm = scale([Math.log10(0.5), Math.log10(most)], base, top);
  const y = (value) => (value === 0 ? base : logarithm(Math.log10(value)));
  const tallest = (shift) => largest(bins.filter((bin) => Math.abs(bin[0] - shift) < 0.03).map((bin) => bin[1]));
  const draw = (range) => {
    const x = scale(range, left, right);
    const within = (shift) => shift >= range[0] && shift <= range[1];
    const picture = image(width, height, "Histogram of mass shifts. The table beside it lists the peaks");
    const decades = ticks([0, Math.log10(most)], 9, 1).map((power) => 10 ** power);
    const sticks = bins.filter(([shift]) => within(shift)).map(([shift, value]) => `M${x(shift)} ${base}V${y(value)}`);
    const standsAlone = (peak, at) => peaks.slice(0, at).every((larger) => Math.abs(x(larger.mass_shift) - x(peak.mass_shift)) > 16);
    const labels = peaks.filter((peak, at) => within(peak.mass_shift) && standsAlone(peak, at)).map(({ mass_shift }) =>
      ({ kind: "", x: x(mass_shift), y: y(tallest(mass_shift)) - 5, words: signed(mass_shift, 2) }));
    picture.append(
      ...yAxis(y, [0, ...decades], left, right),
      ...xAxis(x, ticks(range, 14), base, "observed − calculated (Da)", (left + right) / 2),
      svg("path", { class: "stick first", d: sticks.join("") }),
      ...placeLabels(labels));
    return { picture, x };
  };
  const rows = peaks.map((peak) => [signed(peak.mass_shift, 4), peak.psms, peak.likely_cause ?? "", peak.explanation ?? ""]);
  return html("div", {},
    chart("shift-histogram", "Histogram", "PSMs at 1% FDR in bins of 0.01 Da, on a logarithmic axis.",
      zoomable([bins[0][0] - 5, bins.at(-1)[0] + 5], draw)),
    chart("shift-peaks", "Largest peaks", "Likely causes are suggestions: many share a mass.", simpleTable(["Shift (Da)", "PSMs", "By mass", "By mass and residue"], rows)));
}

function showCharts() {
  const { charts, shifts, summary } = data;
  byId("quality").hidden = summary.spectra_with_candidates === 0;
  if (byId("quality").hidden) return;
  const source = `the ${confident}`;
  fill(byId("charts"), {}, [
    summary.psms_at_1_percent_fdr !== null && identificationChart(charts),
    scoreChart(charts),
    chargeChart(charts),
    data.runs.elution && elutionChart(data.runs.elution),
    charts.precursor_errors && errorChart("precursor-errors", "Precursor errors", charts.precursor_errors, source, charts.shifted),
    charts.fragment_errors.map((errors) =>
      errorChart(`fragment-errors-${errors.unit}`, "Fragment errors", errors, "a sample of the same PSMs")),
  ]);
  if (shifts?.bins.length) {
    byId("shifts").hidden = false;
    byId("shifts").append(shiftChart(shifts));
  }
}
