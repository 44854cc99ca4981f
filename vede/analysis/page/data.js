// The run's columns, what the reader has chosen, and small shared tools.
const byId = (id) => document.getElementById(id);
const run = JSON.parse(byId("data").textContent);
const [FAILED, INFEASIBLE, UNCHECKED, OUTSIDE, DOMINATED, , FRONT] = run.groups.keys();

function unpacked(text) {
  if (Uint8Array.fromBase64) return new Float64Array(Uint8Array.fromBase64(text).buffer); // newer, and quicker
  const characters = atob(text);
  const bytes = new Uint8Array(characters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = characters.charCodeAt(i);
  return new Float64Array(bytes.buffer);
}

const columns = run.columns;
for (const column of columns) for (const key of ["data", "least", "most"]) if (key in column) column[key] = unpacked(column[key]);
const ofKind = (kind) => columns.filter((column) => column.kind === kind);
const [objectives, variables, [evaluation]] = ["objectives", "variables", "facts"].map(ofKind);
const firstGroups = unpacked(run.groupOf); // without the reader's limits
const everyRow = Array.from(firstGroups.keys());
// The run's own front. With nothing feasible, the least infeasible designs stand in for it, or else the failures.
const leadingRows = run.archiveRows && !run.isStudy ? everyRow.slice(0, run.archiveRows) : everyRow;
const hasWebGL = Boolean(document.createElement("canvas").getContext("webgl"));

const state = {
  limits: [],
  hidden: new Set(), // groups
  listsAll: run.isStudy, // or else only the front
  picked: [], // rows that the reader has added to the comparison
  axes: [], // of the parallel coordinates, as places among the columns, once one was moved
  order: { column: objectives[0], sign: objectives[0].direction === "max" ? -1 : 1 }, // of the table
};
const changed = (topic) => document.dispatchEvent(new Event(topic));
const onChange = (topic, listener) => document.addEventListener(topic, listener);

// Plotly reads tags in its labels; all else is set as textContent.
const escaped = (text) => String(text).replace(/[&<>]/g, (c) => ({ "&": "&amp;", "<": "&lt;", ">": "&gt;" })[c]);
const shortened = (text, most) => (text.length > most ? `${text.slice(0, Math.ceil(most / 2) - 1)}…${text.slice(-Math.floor(most / 2))}` : text); // names often differ at their ends
const counted = (count) => count.toLocaleString("en");

function rounded(value, digits = 6) {
  if (Number.isSafeInteger(value)) return String(value);
  const short = +value.toPrecision(digits);
  return Math.abs(short) < 1e-4 || Math.abs(short) >= 1e9 ? short.toExponential() : String(short);
}

function extent(values, rows) {
  let [low, high] = [Infinity, -Infinity];
  for (const row of rows) {
    const value = values[row];
    if (!Number.isFinite(value)) continue;
    if (value < low) low = value;
    if (value > high) high = value;
  }
  return [low, high];
}

// Enough to show what varies in these values, even if that is only their seventh digit.
function digitsFor(values, usual) {
  const [low, high] = extent(values, values.keys());
  return low < high ? Math.min(15, Math.max(usual, Math.ceil(Math.log10(Math.max(-low, high) / (high - low))) + Math.min(usual - 1, 3))) : usual;
}

function textOf(column, row) {
  const value = column.data[row];
  if (!Number.isFinite(value)) return column.kind === "variables" ? "off" : "";
  return column.labels ? column.labels[value] : rounded(value, (column.digits ??= digitsFor(extent(column.data, leadingRows), 6)));
}

const titleOf = (row) => [titlesOf.get(row), row === run.baseline && "baseline"].filter(Boolean).join(", ") || undefined;

function nameOf(row) {
  const number = evaluation.data[row];
  return titleOf(row) ?? (Number.isNaN(number) ? "a design" : `evaluation ${number}`);
}

function element(tag, text, parent, className = "") {
  const made = parent.appendChild(document.createElement(tag));
  made.textContent = text;
  if (className) made.className = className;
  return made;
}

function evenly(rows, most) {
  return rows.length <= most ? rows : Array.from({ length: most }, (_, i) => rows[Math.floor((i * rows.length) / most)]);
}
