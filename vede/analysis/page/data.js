// The run's columns, what the reader has chosen, and small shared tools.
const byId = (id) => document.getElementById(id);
const run = JSON.parse(byId("data").textContent);
const [FAILED, INFEASIBLE, DOMINATED, ARCHIVE, FRONT] = run.groups.keys();

function unpacked(text) {
  if (Uint8Array.fromBase64) return new Float64Array(Uint8Array.fromBase64(text).buffer); // newer, and quicker
  const characters = atob(text);
  const bytes = new Uint8Array(characters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = characters.charCodeAt(i);
  return new Float64Array(bytes.buffer);
}

const columns = run.columns;
for (const column of columns) column.data = unpacked(column.data);
const ofKind = (kind) => columns.filter((column) => column.kind === kind);
const [objectives, variables, [evaluation]] = ["objectives", "variables", "facts"].map(ofKind);
const groupOf = unpacked(run.groupOf);
const everyRow = Array.from(groupOf.keys());
const rowsOfGroup = run.groups.map((_, group) => everyRow.filter((row) => groupOf[row] === group));
const titlesOf = new Map(run.marks.map(({ row, titles }) => [row, titles.join(", ")]));
// With nothing feasible, the least infeasible designs stand in for the front, or else the failures.
const leadingRows = [
  [...new Set([...rowsOfGroup[FRONT], ...(rowsOfGroup[FRONT].length ? titlesOf.keys() : [])])],
  everyRow.slice(0, run.archiveRows),
  everyRow,
].find((rows) => rows.length);
const hasWebGL = Boolean(document.createElement("canvas").getContext("webgl"));

const state = {
  hidden: new Set(), // groups
  box: [], // each filter is a column, and the ranges in which its places must lie
  brushes: [],
  compared: [], // rows
};
const changed = (topic) => document.dispatchEvent(new Event(topic));
const onChange = (topic, listener) => document.addEventListener(topic, listener);

// Plotly reads tags in its labels; all else is set as textContent.
const escaped = (text) => String(text).replace(/[&<>]/g, (c) => ({ "&": "&amp;", "<": "&lt;", ">": "&gt;" })[c]);
const shortened = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);
const counted = (count) => count.toLocaleString("en");

function rounded(value, digits = 6) {
  if (Number.isSafeInteger(value)) return String(value);
  const short = +value.toPrecision(digits);
  return Math.abs(short) < 1e-4 || Math.abs(short) >= 1e9 ? short.toExponential() : String(short);
}

function textOf(column, row) {
  const value = column.data[row];
  if (!Number.isFinite(value)) return column.kind === "variables" ? "off" : "";
  return column.labels ? column.labels[value] : rounded(value);
}

function nameOf(row) {
  const number = evaluation.data[row];
  return titlesOf.get(row) ?? (Number.isNaN(number) ? "a design" : `evaluation ${number}`);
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
