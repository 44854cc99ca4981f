// The answer in a few words, and a few designs side by side, each with its command and folder.
const MOST_PICKED = 3;
const MOST_OPEN_LINES = 10; // of each kind
const COMPARED_COLOURS = ["#e4572e", "#1b9e77", "#7f5ab6", "#c2185b", "#8c6d31"];
const checksums = unpacked(run.checksums);
let showsEveryLine = false;

const comparedColour = (row) => (row === run.baseline ? "#1f2933" : COMPARED_COLOURS[comparedRows().indexOf(row)]);

function compare(row) {
  const dropped = !state.picked.includes(row) && state.picked.length === MOST_PICKED ? state.picked.shift() : null;
  state.picked = [...state.picked.filter((other) => other !== row), row];
  byId("dropped").textContent = dropped === null ? "" : `To make room, ${nameOf(dropped)} was taken out.`;
  setTimeout(() => changed("compared")); // not while Plotly handles the click
}

function commandFor(row) {
  const { start, byNumber } = run.command;
  if (byNumber && evaluation.data[row] >= 0) return `${start} ${byNumber} ${checksums[row].toString(16).padStart(8, "0")} --evaluation ${evaluation.data[row]}`;
  const given = variables.filter(({ data }) => !Number.isNaN(data[row]));
  return [start, ...given.map(({ prefix, quoted, data }) => prefix + (quoted?.[data[row]] ?? data[row]))].join(" ");
}

// Unlike navigator.clipboard, this works in a notebook's frame and over plain HTTP.
function copied(text) {
  const fill = (event) => {
    event.clipboardData.setData("text/plain", text);
    event.preventDefault();
  };
  document.addEventListener("copy", fill);
  const isDone = document.execCommand("copy");
  document.removeEventListener("copy", fill);
  return isDone;
}

function copyable(text, cell, className) {
  const code = element("code", "", cell, className);
  // A line that broke after a dash would hide that it begins a flag.
  text.split(/(--[a-z]+)/).forEach((part, place) => element("span", part, code, place % 2 ? "flag" : ""));
  const button = element("button", "copy", cell, "link");
  button.onclick = () => {
    getSelection().selectAllChildren(code);
    button.textContent = copied(text) ? "copied" : "selected";
  };
}

// A hint is drawn by the style sheet, so that it is never copied with the value beside it.
function hint(text, cell) {
  element("span", "", cell, "aside").dataset.text = text;
}

function changeOf(column, row, reference) {
  const change = (100 * (column.data[row] - column.data[reference])) / Math.abs(column.data[reference]);
  return column.direction && change && Math.abs(change) < 1000 ? `${change > 0 ? "+" : "−"}${rounded(Math.abs(change), 3)}%` : "";
}

function showValue(column, row, cell) {
  element("span", textOf(column, row), cell, column.isMargin && column.data[row] < 0 ? "value broken" : "value");
  const error = column.kind !== "variables" && run.cases?.designs[row]?.errors.find(([name]) => name === column.name);
  if (error) hint(`± ${rounded(error[1], 2)}`, cell);
  const change = changeOf(column, row, run.baseline ?? comparedRows()[0]);
  if (change) hint(change, cell);
  if (column.bounds?.includes(column.data[row]) && column.bounds[0] < column.bounds[1]) hint("on a bound", cell);
}

function showAnswer() {
  const [place, [row, title] = []] = [byId("answer"), [...titlesOf][0]];
  place.replaceChildren();
  if (row === undefined) return;
  element("h2", `The ${title.split(",")[0]}${state.limits.length ? ", within your limits" : ""}`, place);
  for (const listed of [objectives, variables]) {
    const line = element("p", "", place);
    for (const column of listed.slice(0, 8)) {
      const item = element("span", `${column.name} `, line, "figure");
      element("strong", textOf(column, row), item);
      const change = run.baseline === null ? "" : changeOf(column, row, run.baseline);
      if (change) hint(`${change} from the baseline`, item);
    }
    if (listed.length > 8) element("span", `and ${counted(listed.length - 8)} more`, line, "hint");
  }
}

function showCompared() {
  const [table, compared] = [byId("compared"), comparedRows()];
  table.replaceChildren();
  const line = (name, fill, className = "", tag = "td") => {
    const made = element("tr", "", table, className);
    element("th", name, made);
    for (const row of compared) fill(row, element(tag, "", made));
  };
  line("", (row, cell) => {
    cell.append(nameOf(row));
    cell.style.borderTop = `3px solid ${comparedColour(row)}`;
    if (!titlesOf.has(row)) hint(run.groups[groupOf[row]].label, cell);
    if (!state.picked.includes(row)) return;
    element("button", "remove", cell, "link").onclick = () => {
      state.picked = state.picked.filter((other) => other !== row);
      changed("compared");
    };
  }, "", "th");
  const firsts = new Set(["objectives", "variables", "outputs", "constraints"].flatMap((kind) => ofKind(kind).slice(0, MOST_OPEN_LINES)));
  const open = figures.filter((column) => showsEveryLine || firsts.has(column));
  open.forEach((column, place) => {
    const isFirst = place === 0 || (column.kind === "variables") !== (open[place - 1].kind === "variables");
    const name = column.direction ? `${column.name} (${column.direction})` : column.name;
    line(name, (row, cell) => showValue(column, row, cell), `${column.kind}${isFirst ? " first" : ""}`);
  });
  if (open.length < figures.length) {
    element("button", `show ${counted(figures.length - open.length)} more`, element("td", "", element("tr", "", table)), "link").onclick = () => {
      showsEveryLine = true;
      showCompared();
    };
  }
  if (run.cases?.replications > 1) {
    const checks = (row) => run.cases.designs[row];
    line("checked", (row, cell) => cell.append(checks(row)?.errors.length ? `in ${counted(run.cases.replications)} fresh replications; ± holds with 95% confidence` : "no, so it may be lucky"), "first");
    run.cases.limits.forEach((limit, k) => line(`${limit} held`, (row, cell) => cell.append(checks(row)?.held[k] ?? "")));
  }
  const failureOf = (row) => run.failures[evaluation.data[row]];
  const folderOf = (row) => run.folders[row];
  line("run it again", (row, cell) => copyable(commandFor(row), cell, "command"), "first");
  if (compared.some(failureOf)) line("why it failed", (row, cell) => cell.append(failureOf(row)?.filter(Boolean).join(": ") ?? ""));
  // Folders are named after evaluations, and the last population does not keep its numbers.
  const lack = (row) => (Number.isNaN(evaluation.data[row]) ? "not known without the history" : "not kept");
  if (Object.keys(run.folders).length) line("folder", (row, cell) => (folderOf(row) ? copyable(folderOf(row), cell, "folder") : cell.append(lack(row))));

  byId("marks").replaceChildren();
  for (const [row, title] of titlesOf) {
    if (!compared.includes(row)) element("button", `+ ${title}`, byId("marks")).onclick = () => compare(row);
  }
}

function startCompared() {
  byId("commandNote").textContent = run.command.note;
  onChange("selection", showAnswer);
  for (const topic of ["selection", "compared"]) onChange(topic, showCompared);
  showAnswer();
  showCompared();
}
