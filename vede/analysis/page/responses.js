// How an output is predicted to respond to each variable, around the design in focus.
const [RESPONSE_STEPS, MOST_RESPONSES] = [21, 40];
const [PANEL_WIDTH, PANEL_HEIGHT] = [200, 110];
const estimators = new Map();
let responses = [];
let areResponsesSeen = false;

function valuesAlong(column, own) {
  if (column.labels) return [...new Set([...evenly([...column.labels.keys()], RESPONSE_STEPS), own])].sort((a, b) => a - b);
  const [low, high] = column.bounds;
  const at = (share) => (column.log ? low * (high / low) ** share : low + share * (high - low));
  const onStep = (value) => (column.step ? Math.min(high, low + column.step * Math.round((value - low) / column.step)) : value);
  return [...new Set([...Array.from({ length: RESPONSE_STEPS }, (_, k) => onStep(at(k / (RESPONSE_STEPS - 1)))), own])].sort((a, b) => a - b);
}

function drawResponse({ column, points }, row, simulated, [low, high]) {
  const figure = element("figure", "", byId("responses"));
  const shape = (tag, attributes, parent) => {
    const made = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
    for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
    return made;
  };
  const svg = shape("svg", { viewBox: `-6 -6 ${PANEL_WIDTH + 12} ${PANEL_HEIGHT + 12}` }, figure);
  const scale = column.log ? Math.log : (x) => x;
  const [first, last] = [points[0].value, points.at(-1).value];
  const x = (value) => (PANEL_WIDTH * (scale(value) - scale(first))) / (scale(last) - scale(first) || 1);
  const y = (value) => PANEL_HEIGHT * (1 - (value - low) / (high - low || 1));
  const path = (some, k) => some.map(({ value, estimate }) => `${x(value)},${y(estimate[k])}`).join(" ");
  const digits = digitsFor([low, high], 4);
  if (!column.labels) {
    shape("polygon", { points: `${path(points, 1)} ${path([...points].reverse(), 2)}`, class: "band" }, svg);
    shape("polyline", { points: path(points, 0), class: "predicted" }, svg);
  }
  for (const { value, estimate: [middle, least, most], isFar } of points) {
    const bar = shape("line", { x1: x(value), x2: x(value), y1: column.labels ? y(least) : 0, y2: column.labels ? y(most) : PANEL_HEIGHT, class: isFar ? "far" : column.labels ? "bar" : "probe" }, svg);
    const words = `${column.labels?.[value] ?? rounded(value, 4)}: about ${rounded(middle, digits)} (${rounded(least, digits)} to ${rounded(most, digits)})`;
    shape("title", {}, bar).textContent = words + (isFar ? ", outside the data" : "");
    if (column.labels) shape("circle", { cx: x(value), cy: y(middle), r: 3.5, class: "predicted" }, svg);
  }
  if (Number.isFinite(simulated)) shape("circle", { cx: x(column.data[row]), cy: y(simulated), r: 4, class: "simulated" }, svg);
  const caption = element("figcaption", "", figure);
  const end = (value) => shortened(column.labels?.[value] ?? rounded(value, 4), 10);
  for (const [tag, text] of [["span", end(first)], ["b", column.name], ["span", end(last)]]) element(tag, text, caption);
}

function showResponses() {
  if (!areResponsesSeen) return; // they take a moment
  const [surface, row] = [run.models.surfaces[byId("response").selectedIndex], focusedRow()];
  byId("responses").replaceChildren();
  responses = [];
  if (row === undefined) return;
  if (!estimators.has(surface)) estimators.set(surface, estimatorOf(surface));
  const design = variables.map(({ data }) => data[row]);
  const free = run.models.free.filter((j) => !Number.isNaN(design[j]));
  responses = free.slice(0, MOST_RESPONSES).map((j) => ({
    column: variables[j],
    points: valuesAlong(variables[j], design[j]).map((value) => {
      const values = design.with(j, value);
      return { value, estimate: estimators.get(surface)(inputsOf(values)), isFar: isOutside(values) };
    }),
  }));
  const simulated = limitable.get(surface.name)?.data[row];
  const all = [simulated, ...responses.flatMap(({ points }) => points.flatMap(({ estimate }) => estimate))];
  const range = extent(all, all.keys());
  for (const response of responses) drawResponse(response, row, simulated, range);
  const [isPoor, digits] = [surface.quality < run.models.poor, digitsFor(range, 4)];
  byId("quality").className = isPoor ? "warning" : "hint";
  byId("quality").textContent = [
    `${isPoor ? "This model is poor, so do not rely on it: its" : "Its"} R² on unseen designs is ${(Math.floor(100 * surface.quality) / 100).toFixed(2)}.`,
    `Each panel spans ${rounded(range[0], digits)} to ${rounded(range[1], digits)}.`,
    responses.length < variables.length && `${counted(responses.length)} of the ${counted(variables.length)} variables are shown.`,
  ].filter(Boolean).join(" ");
}

function startResponses() {
  for (const { name } of run.models.surfaces) element("option", name, byId("response"));
  byId("response").onchange = showResponses;
  new IntersectionObserver((entries) => {
    areResponsesSeen = entries.at(-1).isIntersecting;
    showResponses();
  }).observe(byId("around"));
}
