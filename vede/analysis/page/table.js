// The table of the designs that pass the filters.
const MOST_TABLE_ROWS = 300;
const MOST_TABLE_COLUMNS = 60;
const tableColumns = [...columns.slice(0, -2).slice(0, MOST_TABLE_COLUMNS), evaluation];
let order = { column: objectives[0], sign: objectives[0].direction === "max" ? -1 : 1 };

function showTable() {
  const listed = listedRows();
  const rows = listed.filter(isKept);
  const key = (row) => (Number.isFinite(order.column.places[row]) ? order.sign * order.column.places[row] : Number.MAX_VALUE);
  rows.sort((a, b) => key(a) - key(b));
  const body = byId("designs").tBodies[0];
  body.replaceChildren();
  for (const row of rows.slice(0, MOST_TABLE_ROWS)) {
    const line = element("tr", "", body);
    line.onclick = () => compare(row);
    for (const column of tableColumns) element("td", textOf(column, row), line);
    element("td", titlesOf.get(row) ?? run.groups[groupOf[row]].label, line);
  }
  const cut = rows.length > MOST_TABLE_ROWS ? `; the table lists the first ${MOST_TABLE_ROWS}` : "";
  byId("count").textContent = `${counted(rows.length)} of ${counted(listed.length)} designs${cut}`;
}

function startTable() {
  const header = element("tr", "", byId("designs").tHead);
  for (const column of tableColumns) {
    element("th", column.name, header).onclick = () => {
      order = { column, sign: order.column === column ? -order.sign : 1 };
      showTable();
    };
  }
  element("th", "", header);
  byId("listed").onchange = () => changed("groups");
  byId("reset").onclick = () => {
    Object.assign(state, { box: [], brushes: [] });
    changed("groups");
  };
  for (const topic of ["filters", "groups"]) onChange(topic, showTable);
  showTable();
}
