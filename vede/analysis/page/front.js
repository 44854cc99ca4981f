// The first plot: the front, and the other evaluations behind it.
const MOST_AS_SVG = 6000; // points; more take WebGL, or are thinned where there is none
const MOST_IN_TIP = 14;
const CHOSEN_COLOUR = "#e4572e";
const OPTION_COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#7f5ab6", "#8c6d31", "#b5bd22", "#17becf"];
const isCrowded = everyRow.length > MOST_AS_SVG;
const traceType = isCrowded && hasWebGL ? "scattergl" : "scatter";
const chosenColumn = (id) => columns[byId(id).value];
let rowsOfTrace = [];
let viewNumber = 0; // Plotly keeps the reader's zoom while this stays the same

function markerOf(group) {
  const size = group === FRONT ? 8 : group === FAILED ? (isCrowded ? 5 : 8) : isCrowded ? 3 : 6;
  const symbol = { [FAILED]: "x", [INFEASIBLE]: "square" }[group] ?? "circle";
  return { color: run.groups[group].colour, size, symbol, line: { color: "#fff", width: group === FRONT ? 0.7 : 0 } };
}

function colourAxis(column, rows) {
  const colorbar = { title: { text: escaped(shortened(column.name, 40)), side: "right" }, thickness: 12, outlinewidth: 0, exponentformat: "e", ...escapedTicks(column) };
  if (column.labels) {
    const [first, count] = [column.ticks.tickvals[0], column.labels.length - column.ticks.tickvals[0]];
    const steps = Array.from({ length: count }, (_, i) => [i, i + 1].map((end) => [end / count, OPTION_COLOURS[i % OPTION_COLOURS.length]]));
    return { colorbar, colorscale: steps.flat(), cmin: first - 0.5, cmax: first + count - 0.5 };
  }
  const [cmin, cmax] = column.direction ? rangeOf(column, false, byId("whole").checked).within : extent(column.places, rows);
  return { colorbar, colorscale: "Viridis", ...(cmin < cmax ? { cmin, cmax } : {}) };
}

function frontTraces(x, y, colour, placed) {
  const traces = [];
  rowsOfTrace = [];
  const add = (rows, marker) => {
    if (!rows.length) return;
    const drawn = traceType === "scatter" ? evenly(rows, MOST_AS_SVG / 2) : rows;
    const [across, up] = [x, y].map((column) => Float64Array.from(drawn, (row) => column.places[row]));
    const shades = marker.coloraxis ? { color: Float64Array.from(drawn, (row) => colour.places[row]) } : {};
    traces.push({ type: traceType, mode: "markers", hoverinfo: "none", x: across, y: up, marker: { ...marker, ...shades }, unselected: { marker: { opacity: marker.opacity ?? 1 } } });
    rowsOfTrace.push(drawn);
  };
  add(placed.flat().filter((row) => !isKept(row)), { color: "#e6e9ec", size: isCrowded ? 3 : 5 });
  const addGroup = (group) => {
    const rows = placed[group].filter(isKept);
    const hasColour = (row) => colour && group !== FAILED && Number.isFinite(colour.places[row]);
    add(rows.filter((row) => !hasColour(row)), markerOf(group));
    add(rows.filter(hasColour), { ...markerOf(group), coloraxis: "coloraxis", opacity: group === FRONT ? 1 : isCrowded ? 0.15 : 0.4 });
  };
  [FAILED, INFEASIBLE, DOMINATED, ARCHIVE].forEach(addGroup);
  if (run.trueFront && x.direction && y.direction && objectives.length === 2) {
    const [across, up] = [x, y].map((column) => run.trueFront[objectives.indexOf(column)]);
    traces.push({ type: traceType, mode: "markers", hoverinfo: "skip", x: across, y: up, marker: { color: "#444", size: 2 } });
    rowsOfTrace.push([]);
  }
  addGroup(FRONT);
  const ring = { symbol: "circle-open", color: "#1f2933", size: 15 };
  add(state.compared.filter((row) => !titlesOf.has(row)), ring);
  for (const { row, titles } of [...run.marks].reverse()) {
    const style = titles[0].startsWith("best ") ? { symbol: "diamond", color: "#1b9e77", size: 13 } : { symbol: "star", color: CHOSEN_COLOUR, size: 19 };
    add([row], { ...style, line: { color: "#fff", width: 1 } });
  }
  return traces;
}

// Each label points inwards, and moves on if another has its place.
function frontLabels(x, y, axes) {
  const taken = [];
  const { clientWidth: width, clientHeight: height } = byId("front");
  return [...new Set([...titlesOf.keys(), ...state.compared])].flatMap((row) => {
    const at = [x, y].map((column, k) => (axes[k].type === "log" ? Math.log10(column.places[row]) : column.places[row]));
    if (!at.every(Number.isFinite)) return [];
    const [across, up] = at.map((place, k) => (place - axes[k].range[0]) / (axes[k].range[1] - axes[k].range[0]));
    const [side, rise] = [across > 0.7 ? -1 : 1, up > 0.8 ? 1 : -1];
    let ay = rise * (up > 0.8 ? 8 : 26);
    while (taken.some(([left, top]) => Math.abs(left - across * width) < 130 && Math.abs(top - (ay - up * height)) < 20)) ay += rise * 20;
    taken.push([across * width, ay - up * height]);
    return [{
      x: at[0], y: at[1], text: escaped(shortened(nameOf(row), 40)), ax: 24 * side, ay, xanchor: side > 0 ? "left" : "right",
      arrowhead: 0, arrowwidth: 1, arrowcolor: "#5f6b76", standoff: 8, bgcolor: "rgba(255,255,255,0.85)", font: { size: 12.5 },
    }];
  });
}

function showUnseen(placed, inView) {
  const lacking = run.groups.map((_, group) => (state.hidden.has(group) ? 0 : rowsOfGroup[group].length - placed[group].length));
  const others = lacking.slice(INFEASIBLE).reduce((sum, count) => sum + count);
  const outside = placed.flat().length - inView.length;
  byId("unseen").textContent = [
    outside && `${counted(outside)} lie outside the first view.`,
    others && `${counted(others)} without a value on these axes.`,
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
    return { axis, filter: { column, ranges: [within] }, lines: linesOf(column, side, isLog) };
  });
  const isPlaced = (row) => Number.isFinite(x.places[row]) && Number.isFinite(y.places[row]);
  const placed = rowsOfGroup.map((rows, group) => (state.hidden.has(group) ? [] : rows.filter(isPlaced)));
  const [axes, view] = [sides.map(({ axis }) => axis), sides.map(({ filter }) => filter)];
  const inView = placed.flat().filter((row) => passes(view, row));
  showUnseen(placed, inView);
  const layout = {
    xaxis: axes[0], yaxis: axes[1], shapes: sides.flatMap(({ lines }) => lines), annotations: frontLabels(x, y, axes),
    ...(colour ? { coloraxis: colourAxis(colour, inView) } : {}),
    font: { family: "system-ui, sans-serif", color: "#1f2933" }, margin: { t: 40, r: 10, b: 45, l: 55 }, showlegend: false,
    dragmode: "select", hovermode: "closest", uirevision: viewNumber, selectionrevision: Math.random(),
  };
  const config = { responsive: true, displaylogo: false, doubleClick: "reset", modeBarButtons: [["select2d", "zoom2d", "pan2d", "resetScale2d", "toImage"]] };
  return Plotly.react("front", frontTraces(x, y, colour, placed), layout, config);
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
  return showFront();
}

async function startFront() {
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
  chooseAxis("x", x);
  chooseAxis("y", y);
  if (objectives.length === 3 && hasValues(objectives[2])) byId("colour").value = columns.indexOf(objectives[2]);
  for (const side of ["x", "y"]) {
    byId(side).onchange = () => {
      chooseAxis(side, chosenColumn(side));
      newView();
    };
  }
  byId("xLog").onchange = byId("yLog").onchange = byId("whole").onchange = newView;
  byId("colour").onchange = showFront;
  for (const group of [FRONT, ARCHIVE, DOMINATED, INFEASIBLE, FAILED].filter((each) => rowsOfGroup[each].length)) {
    const label = element("label", "", byId("legend"));
    const box = Object.assign(element("input", "", label), { type: "checkbox", checked: true });
    element("span", { [FAILED]: "✖ ", [INFEASIBLE]: "■ " }[group] ?? "● ", label).style.color = run.groups[group].colour;
    label.append(`${run.groups[group].label} ${counted(rowsOfGroup[group].length)}`);
    box.onchange = () => {
      state.hidden[box.checked ? "delete" : "add"](group);
      changed("groups");
    };
  }
  if (run.trueFront && objectives.length === 2) element("span", "··· true front", byId("legend"));

  const front = await showFront();
  const rowOf = ({ points: [{ curveNumber, pointIndex }] }) => rowsOfTrace[curveNumber][pointIndex];
  front.on("plotly_hover", (event) => showTip(rowOf(event), event.event));
  front.on("plotly_unhover", () => (byId("tip").hidden = true));
  front.addEventListener("mouseleave", () => (byId("tip").hidden = true));
  front.on("plotly_click", (event) => compare(rowOf(event)));
  front.on("plotly_selected", (event) => {
    if (!event?.range) return;
    state.box = ["x", "y"].map((side) => ({ column: chosenColumn(side), ranges: [[...event.range[side]].sort((a, b) => a - b)] }));
    setTimeout(() => changed("filters"));
  });
  for (const topic of ["filters", "groups", "compared"]) onChange(topic, showFront);
}
