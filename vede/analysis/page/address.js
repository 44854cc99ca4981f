// Keeps what the reader has chosen in the page's address, so that it can be sent on or reloaded.
const MENUS = ["x", "y", "colour"];
const SWITCHES = ["xLog", "yLog", "whole"];

function writeAddress() {
  const address = new URLSearchParams([["of", run.mark], ...state.limits.map((limit) => ["limit", limitText(limit)])]);
  for (const id of MENUS) address.set(id, byId(id).value);
  const lists = { on: SWITCHES.filter((id) => byId(id).checked), picked: state.picked, hidden: [...state.hidden], axes: state.axes };
  for (const [key, items] of Object.entries(lists)) if (items.length) address.set(key, items.join("_"));
  address.set("list", state.listsAll ? "all" : "front");
  address.set("sort", `${state.order.sign < 0 ? "-" : ""}${columns.indexOf(state.order.column)}`);
  try {
    history.replaceState(null, "", `#${address}`);
  } catch {
    // A notebook's frame has no address.
  }
}

// Returns what it says of the first plot. Rows and columns are counted, so of an address for another page only the limits hold.
function readAddress() {
  const address = new URLSearchParams(location.hash.slice(1));
  state.limits = (address.has("of") || address.has("limit") ? address.getAll("limit") : run.limits).flatMap((text) => {
    try {
      return [readLimit(text)];
    } catch {
      element("p", `The limit “${text}” in the address does not fit this run, and is left out.`, byId("notes"));
      return [];
    }
  });
  if (address.get("of") !== run.mark) return new URLSearchParams();
  const places = (key, count) => [...new Set((address.get(key) ?? "").split("_").filter((text) => /^\d+$/.test(text) && text < count).map(Number))];
  Object.assign(state, { picked: places("picked", everyRow.length).slice(-MOST_PICKED), hidden: new Set(places("hidden", run.groups.length)), axes: places("axes", columns.length) });
  state.listsAll = address.get("list") === "all";
  const sort = address.get("sort") ?? "";
  if (columns[sort.replace("-", "")]) state.order = { column: columns[sort.replace("-", "")], sign: sort.startsWith("-") ? -1 : 1 };
  return address;
}

function startAddress() {
  for (const topic of ["selection", "compared", "view"]) onChange(topic, writeAddress);
  addEventListener("hashchange", () => location.reload());
}
