// A column as an axis: its places, ticks, range and lines.
const MOST_TICKS = 25;
const LIMIT_COLOUR = run.groups[FAILED].colour;

// A variable that is off gets a tick of its own below the rest, so that it is not taken for a number.
for (const column of columns) {
  column.places = column.data;
  if (column.labels) {
    const tickvals = evenly([...column.labels.keys()], MOST_TICKS);
    column.ticks = { tickvals, ticktext: tickvals.map((place) => column.labels[place]) };
  }
  if (column.kind === "variables" && column.data.includes(NaN)) {
    const [low, high] = column.bounds ?? [0, column.labels.length - 1];
    const off = column.labels ? -1 : low - ((high - low) / 5 || 1);
    const ends = [...new Set([low, high])];
    const { tickvals, ticktext } = column.ticks ?? { tickvals: ends, ticktext: ends.map((end) => rounded(end)) };
    column.places = column.data.map((value) => (Number.isNaN(value) ? off : value));
    column.ticks = { tickvals: [off, ...tickvals], ticktext: ["off", ...ticktext] };
  }
}

const canBeLog = (column) => !column.ticks && !column.data.some((value) => value <= 0);
const escapedTicks = ({ ticks }) => (ticks ? { ...ticks, ticktext: ticks.ticktext.map((text) => escaped(shortened(text, 24))) } : {});

function axisTitle(column) {
  const name = escaped(shortened(column.name, 50));
  // The upright title is turned with its arrow, which then points down or up.
  return { min: `← better     <b>${name}</b> (min)`, max: `<b>${name}</b> (max)     better →` }[column.direction] ?? `<b>${name}</b>`;
}

function bulkOf(column) {
  const sorted = column.places.filter(Number.isFinite).sort();
  return [0.2, 0.8].map((share) => sorted[Math.floor(share * sorted.length)]);
}

// What to show of a column: a variable's bounds, or the front and a little around it.
function rangeOf(column, isLog, isWhole) {
  const [scale, unscale] = isLog ? [Math.log10, (power) => 10 ** power] : [(value) => value, (value) => value];
  let [low, high] = extent(column.places, everyRow).map(scale);
  const [first, last] = extent(column.places, [...leadingRows, ...chosen, ...(run.baseline === null ? [] : [run.baseline])]).map(scale);
  const ends = [...(column.bounds ?? []), ...(column.ticks?.tickvals ?? [])].map(scale);
  if (!isWhole && !ends.length && column.kind !== "facts" && first <= last) {
    const reach = 0.6 * (last - first) || Math.max(...bulkOf(column).map((end) => Math.abs(scale(end) - first)));
    const isClose = (row) => scale(column.places[row]) >= first - reach && scale(column.places[row]) <= last + reach;
    if (reach) [low, high] = extent(column.places, everyRow.filter(isClose)).map(scale);
  }
  // A far limit would squeeze the front into a corner of its own picture.
  const isNear = (value) => isWhole || !column.direction || (low - (high - low) / 2 <= value && value <= high + (high - low) / 2);
  const limits = column.limits.map(({ value }) => scale(value)).filter(isNear);
  const all = [low, high, ...ends, ...limits].filter(Number.isFinite);
  [low, high] = all.length ? [Math.min(...all), Math.max(...all)] : [0, 1];
  const margin = 0.05 * (high - low) || 0.05 * Math.abs(low) || 1;
  return { range: [low - margin, high + margin], within: [low - margin, high + margin].map(unscale) };
}

function linesOf(column, side, isLog) {
  const other = side === "x" ? "y" : "x";
  const line = (value, text, color, dash) => ({
    type: "line", [`${side}0`]: value, [`${side}1`]: value, [`${other}ref`]: "paper", [`${other}0`]: 0, [`${other}1`]: 1,
    line: { color, dash, width: 1.5 },
    label: { text: escaped(shortened(text, 50)), textposition: "end", font: { color, size: 11 }, textangle: 0, yanchor: "bottom", xanchor: side === "x" ? "center" : "right" },
  });
  return [
    ...column.limits.map(({ value, label }) => line(value, label, LIMIT_COLOUR, "dash")),
    ...state.limits.filter((limit) => limit.column === column && limit.relation in ORDERS && !column.labels).map((limit) => line(numberIn(limit.text), limitText(limit), run.groups[FRONT].colour, "solid")),
    ...(column.bounds ?? []).map((value) => line(value, "bound", "#7b8794", "dot")),
  ].filter((shape) => !isLog || shape[`${side}0`] > 0);
}
