// Parallel coordinates of the listed designs.
const [FEWEST_AXES, MOST_AXES] = [8, 50];
const SHIFTS = [-0.004, -0.002, 0, 0.002, 0.004];
const MOST_LINES = 1000;
const AXIS_PIXELS = 80;

function listedRows() {
  return byId("listed").selectedIndex ? everyRow.filter((row) => !state.hidden.has(groupOf[row])) : leadingRows;
}

let parallelAxes = [];

function showParallel() {
  const room = Math.floor(byId("lines").clientWidth / AXIS_PIXELS);
  const limited = ofKind("outputs").filter(({ limits, places }) => limits.length && leadingRows.every((row) => Number.isFinite(places[row])) && leadingRows.some((row) => places[row] !== places[leadingRows[0]]));
  const wanted = [...objectives, ...variables, ...limited].slice(0, Math.min(Math.max(room, objectives.length, FEWEST_AXES), MOST_AXES));
  parallelAxes = wanted.filter((column) => leadingRows.some((row) => Number.isFinite(column.places[row])));
  const left = objectives.length + variables.length - wanted.length;
  const listed = listedRows();
  byId("linesLeft").textContent = [
    left > 0 && `Left out for lack of room: ${counted(left)} of the axes.`,
    listed.length > MOST_LINES && `At most ${counted(MOST_LINES)} designs are drawn, evenly chosen.`,
  ].filter(Boolean).join(" ");
  // Plotly would draw a missing value as a number.
  const isWhole = (row) => parallelAxes.every((column) => Number.isFinite(column.places[row]));
  const bold = [...new Set([...run.marks.slice(0, 1).map(({ row }) => row), ...state.compared])].filter(isWhole);
  const thin = evenly(listed, MOST_LINES).filter(isWhole);
  // Its lines are one pixel wide, so a bold one is several, side by side.
  const rows = [...thin, ...SHIFTS.flatMap(() => bold)];
  const shiftOf = (place) => (place < thin.length ? 0 : SHIFTS[Math.floor((place - thin.length) / bold.length)]);
  const dimensions = parallelAxes.map((column) => {
    const ends = [...extent(column.places, rows), ...(column.ticks?.tickvals ?? [])];
    const [low, high] = [Math.min(...ends), Math.max(...ends)];
    return {
      label: escaped(shortened(column.name, 14)) + ({ min: " (min)", max: " (max)" }[column.direction] ?? ""),
      values: rows.map((row, place) => column.places[row] + shiftOf(place) * (high - low)),
      constraintrange: state.brushes.find((brush) => brush.column === column)?.ranges,
      ...(low < high ? { range: [low, high] } : {}),
      tickformat: ".5~g", // or else 899 is written as 0.899k
      ...column.ticks, // unlike its labels, the ticks of this kind of plot are plain text already
    };
  });
  // It draws the lines of higher colours on top.
  const colours = [...run.groups.map(({ colour }, group) => (group === FRONT ? "#8fb8d8" : colour)), "#1b9e77", CHOSEN_COLOUR];
  const shade = (row) => (titlesOf.get(row)?.startsWith("compromise") ? FRONT + 2 : state.compared.includes(row) ? FRONT + 1 : groupOf[row]);
  const last = colours.length - 1;
  const line = { color: rows.map(shade), colorscale: colours.map((colour, i) => [i / last, colour]), cmin: 0, cmax: last };
  byId("parallel").style.minWidth = `${AXIS_PIXELS * parallelAxes.length}px`;
  const layout = { margin: { t: 50, b: 25, l: 55, r: 55 }, font: { family: "system-ui, sans-serif", size: 13 } };
  return Plotly.react("parallel", [{ type: "parcoords", dimensions, line }], layout, { responsive: true, displayModeBar: false });
}

async function startParallel() {
  if (!hasWebGL) {
    byId("linesHint").textContent = "This needs WebGL, which the browser lacks.";
    byId("parallel").hidden = true;
    return;
  }
  if (objectives.length > 3) byId("plots").prepend(byId("lines")); // no plane can show such a front
  const parallel = await showParallel();
  parallel.on("plotly_restyle", () => {
    state.brushes = parallel.data[0].dimensions.flatMap(({ constraintrange: range }, k) =>
      range?.length ? [{ column: parallelAxes[k], ranges: Array.isArray(range[0]) ? range : [range] }] : []);
    changed("filters");
  });
  // It is slow to draw, so changes wait until it is in view.
  let [isSeen, isStale] = [true, false];
  const refresh = () => {
    if (!(isSeen && isStale)) return;
    isStale = false;
    showParallel();
  };
  new IntersectionObserver((entries) => {
    isSeen = entries.at(-1).isIntersecting;
    refresh();
  }).observe(parallel);
  for (const topic of ["groups", "compared"]) {
    onChange(topic, () => {
      isStale = true;
      refresh();
    });
  }
}
