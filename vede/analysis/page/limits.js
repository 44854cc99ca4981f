// The reader's limits: read as `vede show --limit` reads them, and shown above all views.
const ORDERS = { "<": (a, b) => a < b, "<=": (a, b) => a <= b, ">": (a, b) => a > b, ">=": (a, b) => a >= b };
const numberIn = (text) => (/^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(text) ? Number(text) : NaN);
const limitText = ({ column, relation, text }) => `${column.name} ${relation} ${text}`;

// An output hides a variable of the same name.
const limitable = new Map(["facts", "constraints", "variables", "outputs", "objectives"].flatMap(ofKind).map((column) => [column.name, column]));

function readLimit(typed) {
  const names = [...limitable.keys()].sort((a, b) => b.length - a.length);
  const rest = /^\s*(<=|>=|==|!=|<|>|=)\s*(.*?)\s*$/s;
  const line = typed.replaceAll("≤", "<=").replaceAll("≥", ">=");
  const after = (name) => [line, line.trimStart()].find((each) => each.startsWith(name))?.slice(name.length) ?? "";
  const name = names.find((each) => rest.test(after(each)));
  if (name === undefined) throw new Error(`Write a name, a relation and a value, as in “${objectives[0].name} <= 5”.`);
  const [, relation, text] = after(name).match(rest);
  const limit = { column: limitable.get(name), relation: relation.replace("==", "="), text };
  const { labels, numbers } = limit.column;
  const isNumber = !Number.isNaN(numberIn(text));
  if (relation in ORDERS && !(isNumber && (numbers || !labels))) throw new Error(`${relation} needs numbers on both sides.`);
  if (!(relation in ORDERS) && !["off", "None"].includes(text) && !(labels ? optionsOf(limit).length : isNumber)) {
    throw new Error(labels ? `${name} is one of ${shortened(labels.join(", "), 200)}.` : `${name} is a number.`);
  }
  return limit;
}

function optionsOf({ column: { labels = [], numbers }, text }) {
  return [...labels.keys()].filter((place) => labels[place] === text || numbers?.[place] === numberIn(text));
}

// Returns a test of rows. All the elements of an array must pass.
function testOf(limit) {
  const { column: { data, least = data, most = data, numbers }, relation, text } = limit;
  const [number, options] = [numberIn(text), optionsOf(limit)];
  if (relation in ORDERS) {
    const [values, holds] = [relation.startsWith("<") ? most : least, ORDERS[relation]];
    return numbers ? (row) => holds(numbers[data[row]], number) : (row) => holds(values[row], number);
  }
  const isSame = options.length ? (row) => options.includes(data[row])
    : Number.isNaN(number) ? (row) => Number.isNaN(most[row])
    : (row) => least[row] === number && most[row] === number;
  return (row) => isSame(row) === (relation === "=");
}

// The limits that keep a column between two places on its axis. An end that cuts nothing off makes none.
function limitsBetween(column, low, high) {
  if (limitable.get(column.name) !== column) return [];
  const limit = (relation, text) => ({ column, relation, text });
  const isOut = (place) => place < low || place > high;
  const off = column.ticks?.ticktext[0] === "off" && column.data.includes(NaN) ? column.ticks.tickvals[0] : null;
  if (column.labels) {
    const options = [...(off === null ? [] : [[off, "off"]]), ...column.labels.entries()];
    const kept = options.filter(([place]) => !isOut(place));
    if (kept.length === 1) return [limit("=", kept[0][1])];
    return options.filter(([place]) => isOut(place)).map(([, label]) => limit("!=", label));
  }
  const [first, last] = extent(column.data, everyRow);
  if (off !== null && !isOut(off) && high < first) return [limit("=", "off")];
  // A pixel says no more than this.
  const digits = (value) => Math.min(15, Math.max(3, 3 + Math.ceil(Math.log10(Math.abs(value) / (high - low) || 1))));
  const tidy = (value) => String(+value.toPrecision(digits(value)));
  return [...(low > first ? [limit(">=", tidy(low))] : []), ...(high < last ? [limit("<=", tidy(high))] : [])];
}

function setLimits(limits) {
  state.limits = [...new Map(limits.map((limit) => [limitText(limit), limit])).values()];
  select();
  changed("selection");
}

const limitsBesides = (...others) => state.limits.filter(({ column }) => !others.includes(column));

function showLimits() {
  byId("chips").replaceChildren();
  for (const limit of state.limits) {
    const chip = element("span", "", byId("chips"), "chip");
    element("span", limitText(limit), chip);
    const button = element("button", "×", chip, "link");
    button.ariaLabel = `Remove ${limitText(limit)}`;
    button.onclick = () => setLimits(state.limits.filter((other) => other !== limit));
  }
  byId("reset").hidden = !state.limits.length;
  byId("within").textContent = !state.limits.length ? ""
    : chosen.length ? `${counted(chosen.length)} on the front within them` : "No feasible design meets them.";
}

function startLimits() {
  byId("limit").placeholder = `${shortened(objectives.at(-1).name, 16)} ${objectives.at(-1).direction === "max" ? ">=" : "<="} …`;
  for (const name of [...limitable.keys()].slice(0, 300)) element("option", "", byId("names")).value = `${name} `;
  const add = () => {
    try {
      const limit = readLimit(byId("limit").value);
      const side = ({ relation }) => (relation === "!=" ? NaN : relation[0]); // a new one replaces its like
      setLimits([...state.limits.filter((old) => old.column !== limit.column || side(old) !== side(limit)), limit]);
      byId("limit").value = byId("refusal").textContent = "";
    } catch (error) {
      byId("refusal").textContent = error.message;
    }
  };
  byId("add").onclick = add;
  byId("limit").onkeydown = ({ key }) => {
    if (key === "Enter") add();
  };
  byId("reset").onclick = () => setLimits([]);
  onChange("selection", showLimits);
  showLimits();
}
