"use strict";
const byId = (id) => document.getElementById(id);
const run = JSON.parse(byId("data").textContent);
const ofKind = (kind) => run.columns.filter((column) => column.kind === kind);
const [objectives, variables, [islands]] = ["objectives", "variables", "island"].map(ofKind);
const columns = run.columns;
const everyRow = islands.values.map((_, row) => row);
const MOST_AXES = 12;
const MOST_TABLE_ROWS = 2000;
const config = { responsive: true, displaylogo: false, modeBarButtons: [["select2d", "zoom2d", "resetScale2d", "toImage"]] };
const plainConfig = { responsive: true, displayModeBar: false };

let boxed = null; // the rows inside the box on the front, if there is one
let brushes = []; // for each parallel axis, its ranges
let order = { column: objectives[0], sign: 1 };

// Plotly reads tags in its labels; all else is set as textContent.
const escaped = (text) => String(text).replace(/[&<>]/g, (c) => ({ "&": "&amp;", "<": "&lt;", ">": "&gt;" })[c]);
const shown = (value) => (value === null ? "" : typeof value === "number" && !Number.isInteger(value) ? String(+value.toPrecision(6)) : String(value));

for (const column of columns) {
  const isText = column.values.some((value) => value !== null && typeof value !== "number");
  const options = [...new Set(column.values.map(String))];
  column.numbers = isText ? column.values.map((value) => options.indexOf(String(value))) : column.values;
  const ticktext = options.map((option) => (option === "null" ? "none" : option));
  column.ticks = isText ? { tickvals: options.map((_, i) => i), ticktext } : {};
  if (!isText && column.kind === "variables" && column.values.includes(null)) {
    // Plotly would draw a variable that is off at 0, so it gets a tick of its own below the rest.
    const known = column.values.filter((value) => value !== null).sort((a, b) => a - b);
    const ends = [...new Set([known[0], known.at(-1)])].filter((value) => value !== undefined);
    const off = (ends[0] ?? 0) - ((ends[1] - ends[0]) / 5 || 1);
    column.numbers = column.values.map((value) => value ?? off);
    column.ticks = { tickvals: [off, ...ends], ticktext: ["off", ...ends.map(shown)] };
  }
}
const parallelAxes = [...objectives, ...variables].slice(0, Math.max(MOST_AXES, objectives.length));

function element(tag, text, parent) {
  const made = parent.appendChild(document.createElement(tag));
  made.textContent = text;
  return made;
}

function keptRows() {
  const brushed = (row) =>
    brushes.every((ranges, k) => {
      const value = parallelAxes[k].numbers[row];
      return !ranges || ranges.some(([low, high]) => low <= value && value <= high);
    });
  return everyRow.filter((row) => (!boxed || boxed.has(row)) && brushed(row));
}

function showDesign(row) {
  byId("design").replaceChildren();
  for (const column of columns) {
    const line = element("tr", "", byId("design"));
    element("th", column.name, line);
    element("td", String(column.values[row] ?? ""), line);
  }
}

function showTable(rows) {
  const body = byId("designs").tBodies[0];
  body.replaceChildren();
  rows.sort((a, b) => order.sign * (order.column.numbers[a] - order.column.numbers[b]));
  for (const row of rows.slice(0, MOST_TABLE_ROWS)) {
    const line = element("tr", "", body);
    line.onmouseenter = () => showDesign(row);
    for (const column of columns) element("td", shown(column.values[row]), line);
  }
  const cut = rows.length > MOST_TABLE_ROWS ? `; the table lists the first ${MOST_TABLE_ROWS}` : "";
  byId("count").textContent = `${rows.length} of ${everyRow.length} designs${cut}`;
}

function showFront(kept) {
  const [x, y] = ["x", "y"].map((id) => columns[byId(id).selectedIndex]);
  const hovered = [...objectives, ...variables].slice(0, MOST_AXES);
  const traces = Object.entries(run.islands).map(([island, { name, colour }]) => {
    const rows = everyRow.filter((row) => islands.values[row] === +island);
    return {
      name, mode: "markers", customdata: rows, hoverinfo: "text",
      x: rows.map((row) => x.numbers[row]),
      y: rows.map((row) => y.numbers[row]),
      text: rows.map((row) => hovered.map((c) => escaped(`${c.name}: ${shown(c.values[row])}`)).join("<br>")),
      marker: { color: colour, size: 8 },
      selectedpoints: rows.flatMap((row, i) => (kept.has(row) ? [i] : [])),
    };
  });
  if (run.trueFront && x.kind === "objectives" && y.kind === "objectives") {
    const marker = { color: "#bbb", size: 2 };
    traces.unshift({ name: "true front", mode: "markers", hoverinfo: "skip", marker, x: run.trueFront[x.name], y: run.trueFront[y.name] });
  }
  const axis = (column) => ({ title: { text: escaped(column.name) }, zeroline: false, automargin: true, ...column.ticks, ticktext: column.ticks.ticktext?.map(escaped) });
  const layout = { xaxis: axis(x), yaxis: axis(y), dragmode: "select", hovermode: "closest", margin: { t: 30, r: 10 } };
  return Plotly.react("front", traces, { ...layout, uirevision: `${x.name}|${y.name}`, selectionrevision: Math.random() }, config);
}

function refresh() {
  const rows = keptRows();
  showTable(rows);
  return showFront(new Set(rows));
}

function showParallel() {
  // Unlike its labels, the ticks of this kind of plot are plain text already.
  const dimensions = parallelAxes.map((c) => ({ label: escaped(c.name), values: c.numbers, ...c.ticks }));
  const styles = Object.keys(run.islands);
  const last = Math.max(styles.length - 1, 1);
  const colorscale = Array.from({ length: last + 1 }, (_, i) => [i / last, run.islands[styles[i] ?? styles[0]].colour]);
  const line = { color: islands.values.map((island) => styles.indexOf(String(island))), colorscale, cmin: 0, cmax: last };
  return Plotly.react("parallel", [{ type: "parcoords", dimensions, line }], { margin: { t: 60, b: 30, l: 70, r: 70 } }, plainConfig);
}

function showCourse() {
  const panel = (traces, across, up, more) => {
    const place = element("div", "", byId("course"));
    place.className = "small";
    const layout = { xaxis: { title: { text: across } }, yaxis: { title: { text: escaped(up) } }, margin: { t: 30, r: 10, b: 45, l: 60 } };
    return () => Plotly.newPlot(place, traces, { ...layout, ...more }, plainConfig);
  };
  const panels = Object.entries(run.curves).map(([name, y]) => panel([{ x: run.evaluations, y }], "evaluations", name));
  const colours = ["#2ca02c", "#ff7f0e", "#d9d9d9"];
  const bars = Object.entries(run.timing).map(([name, y], i) => ({ type: "bar", name, y, marker: { color: colours[i] } }));
  panels.push(panel(bars, "rank (0 is the master)", "seconds", { barmode: "stack", legend: { orientation: "h", y: 1.25 } }));
  panels.forEach((draw) => draw()); // once all have their place, and so their width
}

async function start() {
  document.title = byId("title").textContent = run.title;
  byId("summary").textContent = run.summary;
  const header = element("tr", "", byId("designs").tHead);
  for (const column of columns) {
    for (const id of ["x", "y"]) element("option", column.name, byId(id));
    element("th", column.name, header).onclick = () => {
      order = { column, sign: order.column === column ? -order.sign : 1 };
      refresh();
    };
  }
  byId("y").selectedIndex = 1;
  byId("x").onchange = byId("y").onchange = refresh;
  byId("reset").onclick = () => {
    [boxed, brushes] = [null, []];
    showParallel();
    refresh();
  };
  showDesign(0);
  showCourse();
  const front = await refresh();
  front.on("plotly_hover", (event) => showDesign(event.points[0].customdata));
  front.on("plotly_selected", (event) => {
    if (!event?.range) return;
    boxed = new Set(event.points.map((point) => point.customdata));
    setTimeout(refresh);
  });
  const parallel = await showParallel();
  parallel.on("plotly_restyle", () => {
    brushes = parallel.data[0].dimensions.map(({ constraintrange: range }) =>
      range?.length ? (Array.isArray(range[0]) ? range : [range]) : null);
    refresh();
  });
  document.body.dataset.ready = "yes";
}

start();
