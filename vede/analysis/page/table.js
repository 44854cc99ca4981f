// The table of the listed designs, and the same as a CSV file.
const PAGE_OF_ROWS = 300;
const MOST_TABLE_COLUMNS = 60;
const figures = columns.filter(({ kind }) => kind !== "facts");
const tableColumns = [...figures.slice(0, MOST_TABLE_COLUMNS), evaluation];
let rowsShown = PAGE_OF_ROWS;

function sortedRows() {
  const { column, sign } = state.order;
  const key = (row) => (Number.isFinite(column.places[row]) ? sign * column.places[row] : Number.MAX_VALUE);
  return [...listedRows()].sort((a, b) => key(a) - key(b));
}

function markCompared() {
  const compared = comparedRows();
  for (const line of byId("designs").tBodies[0].rows) line.ariaSelected = compared.includes(Number(line.dataset.row));
}

function showTable() {
  const [rows, body] = [sortedRows(), byId("designs").tBodies[0]];
  body.replaceChildren();
  for (const row of rows.slice(0, rowsShown)) {
    const line = Object.assign(element("tr", "", body), { tabIndex: row === rows[0] ? 0 : -1, onclick: () => compare(row) });
    line.dataset.row = row;
    line.onkeydown = (event) => {
      const next = { ArrowDown: line.nextSibling, ArrowUp: line.previousSibling, Enter: line, " ": line }[event.key];
      if (!next) return;
      event.preventDefault();
      next === line ? compare(row) : next.focus();
    };
    for (const column of tableColumns) element("td", textOf(column, row), line);
    element("td", titleOf(row) ?? run.groups[groupOf[row]].label, line);
  }
  tableColumns.forEach((column, place) => {
    byId("designs").tHead.rows[0].cells[place].ariaSort = column !== state.order.column ? "none" : state.order.sign > 0 ? "ascending" : "descending";
  });
  markCompared();
  byId("more").hidden = rows.length <= rowsShown;
  byId("more").textContent = `These are the first ${counted(rowsShown)}. Show more`;
  byId("count").textContent = `${counted(rows.length)} design${rows.length === 1 ? "" : "s"}`;
  byId("copy").textContent = "Copy";
  byId("exported").replaceChildren();
  if (run.command.export && !state.listsAll) {
    const limits = state.limits.map((limit) => ` --limit=${quotedForShell(limitText(limit))}`).join("");
    copyable(`${run.command.export}${limits || " --part archive"}`, byId("exported"), "export");
  }
}

const quotedForShell = (text) => `'${text.replaceAll("'", `'"'"'`)}'`;

// Text stays text in a spreadsheet, by the rule of `vede export`.
const asCell = (text) => `"${(/^\s*[=+\-@]|^['\t\r]/.test(text) ? `'${text}` : text).replaceAll('"', '""')}"`;

function csvText() {
  const cell = ({ data, labels, numbers }, row) =>
    !Number.isFinite(data[row]) ? "" : numbers ? numbers[data[row]] : labels ? asCell(labels[data[row]]) : data[row];
  const listed = [...figures, evaluation];
  const header = listed.map(({ name, least }) => asCell(least ? `worst element of ${name}` : name));
  return [header, ...sortedRows().map((row) => listed.map((column) => cell(column, row)))].map((cells) => `${cells.join(",")}\n`).join("");
}

function startTable() {
  const header = element("tr", "", byId("designs").tHead);
  for (const column of tableColumns) {
    element("button", column.name, element("th", "", header)).onclick = () => {
      state.order = { column, sign: state.order.column === column ? -state.order.sign : 1 };
      showTable();
      changed("view");
    };
  }
  element("th", "", header);
  byId("listed").selectedIndex = Number(state.listsAll);
  byId("listed").onchange = () => {
    state.listsAll = Boolean(byId("listed").selectedIndex);
    changed("selection");
  };
  byId("more").onclick = () => {
    rowsShown *= 3;
    showTable();
  };
  byId("save").onclick = () => {
    const href = URL.createObjectURL(new Blob([csvText()], { type: "text/csv" }));
    Object.assign(document.createElement("a"), { href, download: `${run.name.replace(/[^\w.-]+/g, "-")}-designs.csv` }).click();
  };
  byId("copy").onclick = () => (byId("copy").textContent = copied(csvText()) ? "Copied" : "Not allowed here");
  onChange("selection", showTable);
  onChange("compared", markCompared);
  showTable();
}
