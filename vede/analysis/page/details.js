// One design closely: its outputs by case, its curves over the measurements, and its neighbourhood.
const focusedRow = () => (byId("focus").value === "" ? undefined : Number(byId("focus").value));

function showCases() {
  const [table, design] = [byId("cases"), run.cases.designs[focusedRow()]];
  const { names, outputs, rules } = run.cases;
  table.replaceChildren();
  if (!design?.values.length) return element("td", "The page has no cases for this design.", element("tr", "", table));
  const line = (name, texts, tag = "td") => {
    const made = element("tr", "", table);
    element("th", name, made);
    return texts.map((text) => element(tag, text, made));
  };
  line("case", outputs, "th");
  line("governed by", design.governing.map((name, j) => name ?? (["mean", "sum"].includes(rules[j]) ? `(${rules[j]})` : "")));
  names.forEach((name, k) => {
    const cells = line(name, design.values.map((values) => (values[k] === null ? "" : rounded(values[k]))));
    cells.forEach((cell, j) => cell.classList.toggle("governing", design.governing[j] === name));
  });
}

function showFits() {
  return Promise.all(run.fits.map(({ across, up, at, measured, errors, simulated }, k) => {
    const marker = { color: "#444", size: 4 };
    const bars = errors ? { error_y: { array: unpacked(errors), thickness: 0.6, width: 0, color: "#444" } } : {};
    const curves = comparedRows().filter((row) => simulated[row]).map((row) => ({
      x: unpacked(simulated[row][0] ?? at), y: unpacked(simulated[row][1]), mode: "lines", name: escaped(nameOf(row)), line: { color: comparedColour(row) },
    }));
    const traces = [{ x: unpacked(at), y: unpacked(measured), mode: "markers", name: "measured", marker, ...bars }, ...curves];
    return drawPanel(byId("fits").children[k], traces, across, up, { showlegend: !k, legend: { orientation: "h", y: 1.25 } });
  }));
}

function showDetails() {
  if (run.cases?.names.length) showCases();
  if (run.models) showResponses();
}

function fillFocus() {
  const rows = comparedRows().filter((row) => groupOf[row] !== FAILED);
  byId("focus").replaceChildren();
  for (const row of rows) element("option", nameOf(row), byId("focus")).value = row;
  byId("focus").value = rows.includes(state.picked.at(-1)) ? state.picked.at(-1) : rows[0] ?? "";
  showDetails();
}

function startDetails() {
  byId("byCase").hidden = !run.cases?.names.length;
  byId("fitted").hidden = !run.fits.length;
  byId("around").hidden = !run.models;
  byId("closely").hidden = byId("byCase").hidden && byId("around").hidden;
  run.fits.forEach(() => element("div", "", byId("fits")));
  if (run.models) startResponses();
  byId("focus").onchange = showDetails;
  for (const topic of ["selection", "compared"]) for (const listener of [fillFocus, showFits]) onChange(topic, listener);
  fillFocus();
  return showFits();
}
