// How the run went: its coarse levels against the full one, its convergence, and how busy its ranks were.
function drawPanel(place, traces, across, up, more = {}) {
  const axis = (text) => ({ title: { text: escaped(shortened(text, 40)) }, automargin: true, exponentformat: "e" });
  const layout = { ...more, xaxis: { ...axis(across), ...more.xaxis }, yaxis: axis(up), margin: { t: 30, r: 10, b: 45, l: 60 }, font: { family: "system-ui, sans-serif" } };
  return Plotly.react(place, traces, layout, { responsive: true, displayModeBar: false });
}

function startCourse() {
  const panels = run.levels.map(({ output, pairs }, k) => {
    const traces = pairs.map(([title, full, coarse]) => ({ x: unpacked(full), y: unpacked(coarse), mode: "markers", name: escaped(shortened(title, 40)) }));
    const all = traces.flatMap(({ x, y }) => [...x, ...y]);
    const ends = extent(all, all.keys());
    const same = { x: ends, y: ends, mode: "lines", line: { color: "#aab3bc", width: 1 }, showlegend: false, hoverinfo: "skip" };
    return ["levels", [same, ...traces], `${output}, full`, `${output}, coarse`, { showlegend: !k, legend: { orientation: "h", y: 1.2 } }];
  });
  byId("coarse").hidden = !panels.length;
  for (const [name, y] of run.evaluations.length > 1 ? Object.entries(run.curves) : []) {
    panels.push(["course", [{ x: run.evaluations, y: unpacked(y) }], "evaluations", name, { xaxis: { rangemode: "tozero" } }]);
  }
  const colours = ["#2ca02c", "#ff7f0e", "#d9d9d9"];
  const bars = Object.entries(run.timing).map(([name, y], i) => ({ type: "bar", name, y, marker: { color: colours[i] } }));
  if (bars.some(({ y }) => y.some(Boolean))) {
    const more = { barmode: "stack", legend: { orientation: "h", y: 1.25 }, xaxis: { dtick: Math.ceil(bars[0].y.length / 10) } };
    panels.push(["course", bars, "rank (0 is the master)", "seconds", more]);
  }
  byId("summary").textContent = `${run.title}\n\n${run.summary}`;
  const places = panels.map(([id]) => element("div", "", byId(id))); // first all, so that each has its width
  return Promise.all(panels.map(([, ...panel], k) => drawPanel(places[k], ...panel)));
}
