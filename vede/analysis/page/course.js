// How the run went: its convergence, and how busy its ranks were.
function startCourse() {
  const panel = (traces, across, up, more) => {
    const place = element("div", "", byId("course"));
    const axis = (text) => ({ title: { text: escaped(text) }, automargin: true, exponentformat: "e" });
    const ranks = traces[0].type === "bar" ? { dtick: Math.ceil(traces[0].y.length / 10) } : { rangemode: "tozero" };
    const layout = { xaxis: { ...axis(across), ...ranks }, yaxis: axis(up), margin: { t: 30, r: 10, b: 45, l: 60 }, font: { family: "system-ui, sans-serif" } };
    return () => Plotly.newPlot(place, traces, { ...layout, ...more }, { responsive: true, displayModeBar: false });
  };
  const curves = run.evaluations.length > 1 ? Object.entries(run.curves) : [];
  const panels = curves.map(([name, y]) => panel([{ x: run.evaluations, y: unpacked(y) }], "evaluations", name));
  const colours = ["#2ca02c", "#ff7f0e", "#d9d9d9"];
  const bars = Object.entries(run.timing).map(([name, y], i) => ({ type: "bar", name, y, marker: { color: colours[i] } }));
  if (bars.some(({ y }) => y.some(Boolean))) {
    panels.push(panel(bars, "rank (0 is the master)", "seconds", { barmode: "stack", legend: { orientation: "h", y: 1.25 } }));
  }
  byId("summary").textContent = `${run.title}\n\n${run.summary}`;
  return Promise.all(panels.map((draw) => draw())); // once all have their place, and so their width
}
