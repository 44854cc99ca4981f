// The first plot: the front, and the other evaluations behind it.
const MOST_AS_SVG = 6000; // points; more take WebGL, or are thinned where there is none
const CELL = 3; // pixels, the size of a point in a crowd
const MOST_IN_TIP = 14;
const CHOSEN_COLOUR = "#e4572e";
const OPTION_COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#7f5ab6", "#8c6d31", "#b5bd22", "#17becf"];
// Beyond those, hues that lie a golden angle apart.
const optionColour = (place) => OPTION_COLOURS[place] ?? `hsl(${Math.round(137.5 * place) % 360}, 70%, ${[30, 45, 62][place % 3]}%)`;
const isCrowded = everyRow.length > MOST_AS_SVG;
const traceType = isCrowded && hasWebGL ? "scattergl" : "scatter";
const chosenColumn = (id) => columns[byId(id).value];
let rowsOfTrace = [];
let zoom = null; // the axes' ranges, once the reader has changed them
let viewNumber = 1; // Plotly keeps the reader's zoom while this stays the same, and is not 0

function markerOf(group) {
  const size = group === FRONT ? (chosen.length > 300 ? 5 : 8) : group === FAILED ? (isCrowded ? 5 : 8) : isCrowded ? 3 : 6;
  const symbol = { [FAILED]: "x", [INFEASIBLE]: "square" }[group] ?? "circle";
  return { color: run.groups[group].colour, size, symbol, line: { color: "#fff", width: group === FRONT && chosen.length <= 300 ? 0.7 : 0 } };
}

// Where colour shows a value, size and outline must set the front apart.
function shadedMarkerOf(group) {
  const marker = { ...markerOf(group), coloraxis: "coloraxis" };
  if (group === FRONT) return { ...marker, size: 10, line: { color: "#1f2933", width: 1 } };
  const isSparse = everyRow.length < 500;
  return { ...marker, size: isSparse ? marker.size : 3.5, opacity: isSparse ? 0.5 : 0.3 };
}

function colourAxis(column, rows) {
  const colorbar = { title: { text: axisTitle(column), side: "right" }, thickness: 12, outlinewidth: 0, exponentformat: "e", ...escapedTicks(column) };
  if (column.labels) {
    const [first, count] = [column.ticks.tickvals[0], column.labels.length - column.ticks.tickvals[0]];
    const steps = Array.from({ length: count }, (_, i) => [i, i + 1].map((end) => [end / count, optionColour(i)]));
    return { colorbar, colorscale: steps.flat(), cmin: first - 0.5, cmax: first + count - 0.5 };
  }
  const [cmin, cmax] = column.direction ? rangeOf(column, false, byId("whole").checked).within : extent(column.places, rows);
  return { colorbar, colorscale: "Viridis", ...(cmin < cmax ? { cmin, cmax } : {}) };
}

// The latest row in each cell of the view. The rest would be hidden, and only slow the drawing.
function uncovered(rows, x, y, axes) {
  const counts = [byId("front").clientWidth, byId("front").clientHeight].map((pixels) => Math.ceil(pixels / CELL));
  const [across, up] = [x, y].map(({ places }, k) => {
    const [[low, high], isLog] = [zoom?.[k] ?? axes[k].range, axes[k].type === "log"];
    return (row) => Math.floor((counts[k] * ((isLog ? Math.log10(places[row]) : places[row]) - low)) / (high - low));
  });
  const cells = new Map();
  for (const row of rows) {
    const i = across(row), j = up(row);
    if (i >= 0 && i <= counts[0] && j >= 0 && j <= counts[1]) cells.set(i * (counts[1] + 1) + j, row);
  }
  return [...cells.values()];
}

function frontTraces(x, y, colour, placed, axes) {
  const traces = [];
  rowsOfTrace = [];
  const add = (rows, marker) => {
    if (!rows.length) return;
    const seen = isCrowded && rows.length > MOST_AS_SVG / 2 ? uncovered(rows, x, y, axes) : rows;
    const drawn = traceType === "scatter" && isCrowded ? evenly(seen, MOST_AS_SVG / 2) : seen;
    const [across, up] = [x, y].map((column) => Float64Array.from(drawn, (row) => column.places[row]));
    const shades = marker.coloraxis ? { color: Float64Array.from(drawn, (row) => colour.places[row]) } : {};
    traces.push({ type: traceType, mode: "markers", hoverinfo: "none", x: across, y: up, marker: { ...marker, ...shades }, unselected: { marker: { opacity: marker.opacity ?? 1 } } });
    rowsOfTrace.push(drawn);
  };
  const addGroup = (group) => {
    const rows = placed[group];
    const hasColour = (row) => colour && group !== FAILED && group !== OUTSIDE && Number.isFinite(colour.places[row]);
    add(rows.filter((row) => !hasColour(row)), markerOf(group));
    add(rows.filter(hasColour), shadedMarkerOf(group));
  };
  [OUTSIDE, FAILED, INFEASIBLE, UNCHECKED, DOMINATED].forEach(addGroup);
  if (run.trueFront && x.direction && y.direction && objectives.length === 2) {
    const [across, up] = [x, y].map((column) => run.trueFront[objectives.indexOf(column)]);
    traces.push({ type: traceType, mode: "markers", hoverinfo: "skip", x: across, y: up, marker: { color: "#444", size: 2 } });
    rowsOfTrace.push([]);
  }
  addGroup(FRONT);
  add(state.picked.filter((row) => !titleOf(row)), { symbol: "circle-open", color: "#1f2933", size: 15 });
  // Where colour shows a value, a mark's shape alone says what it is.
  const mark = (row, symbol, color, size) => {
    const isShaded = colour && Number.isFinite(colour.places[row]);
    add([row], { symbol, size, ...(isShaded ? { coloraxis: "coloraxis" } : { color }), line: { color: isShaded ? "#1f2933" : "#fff", width: 1 } });
  };
  if (run.baseline !== null) mark(run.baseline, "cross", "#1f2933", 13);
  for (const [row, title] of [...titlesOf].reverse()) mark(row, ...(title.startsWith("best ") ? ["diamond", "#1b9e77", 13] : ["star", CHOSEN_COLOUR, 19]));
  return traces;
}

function showUnseen(placed, inView) {
  const lacking = run.groups.map((_, group) => (state.hidden.has(group) ? 0 : rowsOfGroup[group].length - placed[group].length));
  const others = lacking.slice(INFEASIBLE).reduce((sum, count) => sum + count);
  const outside = placed.flat().length - inView.length;
  byId("unseen").textContent = [
    outside && `Outside the first view: ${counted(outside)}.`,
    others && `Without a value on these axes: ${counted(others)}.`,
    isCrowded && !hasWebGL && `Without WebGL, at most ${counted(MOST_AS_SVG / 2)} of each group are drawn.`,
    lacking[FAILED] && "Failures have no outputs.",
  ].filter(Boolean).join(" ");
  byId("failures").hidden = !lacking[FAILED];
}

function showFront() {
  const [x, y, colour] = ["x", "y", "colour"].map(chosenColumn);
  const sides = [["x", x], ["y", y]].map(([side, column]) => {
    const isLog = byId(`${side}Log`).checked;
    const { range, within } = rangeOf(column, isLog, byId("whole").checked);
    const axis = {
      title: { text: axisTitle(column), standoff: 8 }, type: isLog ? "log" : "linear", range, zeroline: false, automargin: true,
      gridcolor: "#eef0f2", showline: true, linecolor: "#aab3bc", exponentformat: "e", minorloglabels: "complete", ...escapedTicks(column),
    };
    return { axis, isInView: (row) => within[0] <= column.places[row] && column.places[row] <= within[1], lines: linesOf(column, side, isLog) };
  });
  const isPlaced = (row) => Number.isFinite(x.places[row]) && Number.isFinite(y.places[row]);
  const placed = rowsOfGroup.map((rows, group) => (state.hidden.has(group) ? [] : rows.filter(isPlaced)));
  const axes = sides.map(({ axis }) => axis);
  const inView = placed.flat().filter((row) => sides.every(({ isInView }) => isInView(row)));
  showUnseen(placed, inView);
  byId("legend").classList.toggle("shaded", Boolean(colour));
  const layout = {
    xaxis: axes[0], yaxis: axes[1], shapes: sides.flatMap(({ lines }) => lines), annotations: frontLabels(x, y, axes, placed),
    ...(colour ? { coloraxis: colourAxis(colour, inView) } : {}),
    font: { family: "system-ui, sans-serif", color: "#1f2933" }, margin: { t: 40, r: 10, b: 45, l: 55 }, showlegend: false,
    dragmode: "select", hovermode: "closest", uirevision: viewNumber, selectionrevision: Math.random(),
  };
  const config = { responsive: true, displaylogo: false, doubleClick: "reset", modeBarButtons: [["select2d", "zoom2d", "pan2d", "resetScale2d", "toImage"]] };
  return Plotly.react("front", frontTraces(x, y, colour, placed, axes), layout, config);
}

function showTip(row, { clientX, clientY }) {
  const tip = byId("tip");
  tip.replaceChildren();
  const chosen = ["x", "y", "colour"].map(chosenColumn).filter(Boolean);
  const listed = [...new Set([...chosen, ...objectives, ...variables])].slice(0, MOST_IN_TIP);
  for (const [name, text] of [[nameOf(row), run.groups[groupOf[row]].label], ...listed.map((column) => [column.name, textOf(column, row)])]) {
    const line = element("tr", "", tip);
    element("th", name, line);
    element("td", text, line);
  }
  tip.hidden = false;
  tip.style.left = `${Math.max(0, clientX + 18 + tip.offsetWidth > innerWidth ? clientX - 18 - tip.offsetWidth : clientX + 18)}px`;
  tip.style.top = `${Math.max(0, Math.min(clientY + 12, innerHeight - tip.offsetHeight))}px`;
}

function chooseAxis(side, column) {
  byId(side).value = columns.indexOf(column);
  byId(`${side}Log`).disabled = !canBeLog(column);
  byId(`${side}Log`).checked = Boolean(column.log) && canBeLog(column);
}

function newView() {
  viewNumber++;
  zoom = null;
  changed("view");
  return showFront();
}

function showLegend() {
  byId("legend").replaceChildren();
  for (const group of [FRONT, DOMINATED, OUTSIDE, UNCHECKED, INFEASIBLE, FAILED].filter((each) => rowsOfGroup[each].length)) {
    const label = element("label", "", byId("legend"));
    // The front is what every view is about, so it cannot be hidden.
    if (group !== FRONT) {
      Object.assign(element("input", "", label), { type: "checkbox", checked: !state.hidden.has(group) }).onchange = ({ target }) => {
        state.hidden[target.checked ? "delete" : "add"](group);
        changed("selection");
      };
    }
    element("span", { [FAILED]: "✖ ", [INFEASIBLE]: "■ " }[group] ?? "● ", label, group === FAILED ? "" : group === FRONT ? "key" : "key faint").style.color = run.groups[group].colour;
    label.append(`${run.groups[group].label} ${counted(rowsOfGroup[group].length)}`);
  }
  if (run.trueFront && objectives.length === 2) element("span", "··· true front", byId("legend"));
}

async function startFront(address) {
  element("option", "by group", byId("colour")).value = "";
  const headings = { objectives: "Objectives", variables: "Variables", outputs: "Outputs", constraints: "Margins", facts: "The run" };
  for (const id of ["x", "y", "colour"]) {
    for (const [kind, label] of Object.entries(headings)) {
      if (!ofKind(kind).length) continue;
      const list = Object.assign(element("optgroup", "", byId(id)), { label });
      columns.forEach((column, place) => column.kind === kind && (element("option", column.name, list).value = place));
    }
  }
  const hasValues = (column) => leadingRows.some((row) => Number.isFinite(column.places[row]));
  const usable = [...objectives, ...variables, evaluation, ...columns].filter(hasValues);
  const byTime = objectives.length === 1 && usable[0].direction && hasValues(evaluation) && everyRow.every((row) => evaluation.data[row] >= 0);
  const [x, y] = objectives.length === 1 && usable[0].direction ? [byTime ? evaluation : usable[1], usable[0]] : usable;
  const [across, shade] = run.varied.map((j) => variables[j]); // a study's
  chooseAxis("x", columns[address.get("x")] ?? across ?? x);
  chooseAxis("y", columns[address.get("y")] ?? (across ? objectives[0] : y));
  const colour = address.has("colour") ? columns[address.get("colour")] : across ? shade : objectives.length === 3 && hasValues(objectives[2]) && objectives[2];
  if (colour) byId("colour").value = columns.indexOf(colour);
  if (address.has("x")) for (const id of SWITCHES) byId(id).checked = !byId(id).disabled && (address.get("on") ?? "").split("_").includes(id);
  for (const side of ["x", "y"]) {
    byId(side).onchange = () => {
      chooseAxis(side, chosenColumn(side));
      newView();
    };
  }
  byId("xLog").onchange = byId("yLog").onchange = byId("whole").onchange = newView;
  byId("colour").onchange = () => {
    changed("view");
    showFront();
  };
  showLegend();
  const front = await showFront();
  const rowOf = ({ points: [{ curveNumber, pointIndex }] }) => rowsOfTrace[curveNumber][pointIndex];
  front.on("plotly_hover", (event) => showTip(rowOf(event), event.event));
  front.on("plotly_unhover", () => (byId("tip").hidden = true));
  front.addEventListener("mouseleave", () => (byId("tip").hidden = true));
  front.on("plotly_click", (event) => compare(rowOf(event)));
  front.on("plotly_relayout", (change) => {
    if (!isCrowded || !Object.keys(change).some((key) => key.includes("axis."))) return;
    zoom = [front.layout.xaxis, front.layout.yaxis].map(({ range }) => [...range]);
    setTimeout(showFront);
  });
  front.on("plotly_selected", (event) => {
    if (!event?.range) return;
    const sides = ["x", "y"].map((side) => [chosenColumn(side), ...[...event.range[side]].sort((a, b) => a - b)]);
    setTimeout(() => setLimits([...limitsBesides(...sides.map(([column]) => column)), ...sides.flatMap((side) => limitsBetween(...side))]));
  });
  onChange("selection", showLegend);
  for (const topic of ["selection", "compared"]) onChange(topic, showFront);
}
