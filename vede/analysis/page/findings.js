// The findings, each with a link to the plot that shows it.
function plotAgainst(variableNames, outputNames) {
  // An output may have a variable's name, and then no column of its own.
  const outputs = [...columns.filter(({ kind }) => kind !== "variables"), ...variables];
  const named = (names, among) => names.flatMap((name) => [name, `margin to ${name}`].flatMap((title) => among.find((column) => column.name === title) ?? []).slice(0, 1));
  const [x, y] = new Set([...named(variableNames, variables), ...named(outputNames, outputs), ...variables, evaluation]);
  chooseAxis("x", x);
  chooseAxis("y", y);
  byId("scatter").scrollIntoView({ block: "nearest" });
  newView();
}

function startFindings() {
  run.findings.forEach((finding, place) => {
    if (finding.topic !== run.findings[place - 1]?.topic) element("dt", finding.topic, byId("findings"));
    const line = element("dd", "", byId("findings"));
    element("span", finding.text, line);
    if (finding.variables.length + finding.outputs.length) element("button", "plot", line, "link").onclick = () => plotAgainst(finding.variables, finding.outputs);
  });
  const failures = run.findings.find(({ variables, outputs }) => variables.length && !outputs.length);
  byId("failures").onclick = () => plotAgainst(failures?.variables ?? [], []);
}
