// The intensities of each sample or channel, and their correlations.

const HEAT = { side: 206, left: 96, top: 6, shades: 16 };
/** Cells hold their values for up to this many samples. */
const MOST_SPELLED = 7;

/** Cells of one shade share a path, because 200 samples have 40,000 of them. */
function heatMap(samples, correlations, name) {
  const { side, left, top, shades } = HEAT;
  const [size, step] = [correlations.length, side / correlations.length];
  const value = (row, column) => (row === column ? samples[row].percentiles && 1 : correlations[Math.max(row, column)][Math.min(row, column)]);
  const least = Math.min(Math.floor(20 * correlations.flat().reduce((a, b) => Math.min(a, b ?? 1), 1)) / 20, 0.95);
  const opacity = scale([0, shades - 1], 0.08, 1);
  const [paths, numbers] = [Array(shades).fill(""), []];
  for (let cell = 0; cell < size * size; cell++) {
    const [row, column] = [Math.floor(cell / size), cell % size];
    if (value(row, column) === null) continue;
    const shade = Math.round(scale([least, 1], 0, shades - 1)(value(row, column)));
    paths[shade] += `M${column} ${row}h1v1h-1z`;
    if (size > MOST_SPELLED) continue;
    const [x, y] = [left + (column + 0.5) * step, top + (row + 0.5) * step + 4];
    numbers.push(label(shade > 0.6 * shades ? "on-dark" : "on-light", x, y, value(row, column).toFixed(2)));
  }
  const cells = svg("g", { class: "heat first", transform: `translate(${left} ${top}) scale(${step})` },
    svg("rect", { class: "frame", width: size, height: size }), paths.map((d, shade) => svg("path", { d, opacity: opacity(shade) })));
  const key = paths.map((_, shade) => svg("rect", {
    class: "first", opacity: opacity(shade), x: left + side + 24, y: top + (side * (shades - 1 - shade)) / shades, width: 12, height: side / shades,
  }));
  const middle = (number) => (number - 0.5) * step;
  const picture = image(CHART.width, CHART.height, "Correlations between samples. The table below has the median of each");
  picture.append(cells, ...numbers, ...key,
    label("start", left + side + 40, top + 10, "1"), label("start", left + side + 40, top + side, short(least)),
    ...ticks([0.6, size + 0.4], 18, 1).map((number) => label("end", left - 6, top + middle(number) + 4, name(number))),
    ...xAxis((number) => left + middle(number), ticks([0.6, size + 0.4], 6.5, 1), top + side, "", 0, name));

  const pair = html("p", { class: "aside pair" }, "Point at a cell for its value. A blank one has too little in common.");
  cells.onpointermove = ({ clientX, clientY }) => {
    const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(cells.getScreenCTM().inverse());
    const [row, column] = [y, x].map((at) => Math.min(Math.max(Math.floor(at), 0), size - 1));
    pair.textContent = row === column ? samples[row].name : `${value(row, column)?.toFixed(3) ?? "None"}: ${samples[row].name} and ${samples[column].name}`;
  };
  return [picture, pair];
}

function showIntensities() {
  if (!data.intensities?.samples.some((sample) => sample.percentiles)) return;
  const { rows, correlations } = data.intensities;
  const samples = data.intensities.samples.map((sample, at) => ({ ...sample, number: at + 1 }));
  const isOnePlex = samples[0].channel !== null && new Set(samples.map((sample) => sample.channel)).size === samples.length;
  const name = isOnePlex ? (number) => samples[number - 1].channel : short;

  const boxes = samples.map((sample) => ({ values: sample.percentiles, kind: "first", words: `${sample.name}: ${count(sample.quantified)} ${rows}` }));
  const spread = rowOfMarks("Intensities by sample, as in the table below", boxes, isOnePlex ? "channel" : "sample", { name, withZero: false });
  const extent = correlations.length < samples.length ? `, in the first ${correlations.length} samples` : "";
  const charts = html("div", { class: "halves" },
    chart("intensities", "Intensities", `log2 over the ${rows}, before normalisation. Whiskers span 90%.`, spread),
    correlations.flat().some((value) => value !== null) &&
      chart("correlations", "Correlation", `Pearson's, of those logarithms${extent}.`, ...heatMap(samples, correlations, name)));

  const fixed = (name, key, decimals) => ({ name, key, show: (sample) => key(sample).toFixed(decimals), number: true });
  const { node, list } = listing("Samples", [
    { name: "No.", key: (it) => it.number, number: true },
    { name: "Sample", key: (it) => it.name, show: (it) => clipped(it.name), kind: () => "text" },
    samples[0].channel !== null && { name: "Channel", key: (it) => it.channel },
    samples.some((it) => it.condition !== it.name) && { name: "Condition", key: (it) => it.condition, show: (it) => clipped(it.condition), kind: () => "name" },
    { name: `Quantified ${rows}`, key: (it) => it.quantified, number: true },
    fixed("Median log2", (it) => it.percentiles?.[2] ?? null, 2),
    fixed("Normalised by", (it) => it.factor, 2),
    fixed("Median correlation", (it) => it.correlation, 3),
  ].filter(Boolean));
  list(samples);
  showSection("samples", charts, html("div", { class: "card" }, node));
}
