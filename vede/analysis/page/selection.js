// Which designs form the front within the limits, by the rules of analysis/selection.
const [KNEE_DEPTH, CORNER, POOR] = run.knee;
const mayWin = unpacked(run.mayWin);
const violation = unpacked(run.violation);
const minimised = objectives.map(({ data, direction }) => data.map((value) => (Number.isNaN(value) ? Infinity : direction === "max" ? -value : value)));
// All views draw from these.
let chosen, groupOf, rowsOfGroup, titlesOf, isWithin;

function inOrder(a, b) {
  for (const values of minimised) if (values[a] !== values[b]) return values[a] < values[b] ? -1 : 1;
  return (evaluation.data[a] || 0) - (evaluation.data[b] || 0);
}

function dominates(a, b) {
  let isBetter = false;
  for (const values of minimised) {
    if (values[a] > values[b]) return false;
    isBetter ||= values[a] < values[b];
  }
  return isBetter;
}

function nonDominated(rows) {
  const kept = [];
  let latest = -1; // that dominated a row, and so is likely to dominate the next
  for (const row of rows.sort(inOrder)) {
    if (row >= run.archiveRows) {
      if (latest >= 0 && dominates(latest, row)) continue;
      const rival = minimised.length <= 2 ? kept.slice(-1).find((other) => dominates(other, row)) : kept.findLast((other) => dominates(other, row));
      latest = rival ?? latest;
      if (rival !== undefined) continue;
    }
    kept.push(row);
  }
  return kept;
}

const leastBy = (items, key) => items.reduce((best, item) => (key(item) < key(best) ? item : best));

function compromiseOf(rows) {
  const lacks = (row) => minimised.filter((values) => !Number.isFinite(values[row])).length;
  if (rows.some(lacks)) return leastBy(rows, lacks);
  const ranges = minimised.map((values) => extent(values, rows));
  const points = rows.map((row) => {
    const z = minimised.map((values, j) => (values[row] - ranges[j][0]) / (ranges[j][1] - ranges[j][0] || 1));
    const isPoor = ranges.some(([low, high]) => low < high) && z.every((each, j) => each > POOR || ranges[j][0] === ranges[j][1]);
    return { row, z, isPoor, total: z.reduce((sum, each) => sum + each), worst: Math.max(...z) };
  });
  const knee = leastBy(points, ({ total }) => total);
  const corners = minimised.map((_, j) => leastBy(points, ({ z }) => z[j]).total);
  const hasKnee = knee.total < Math.min(...corners) - KNEE_DEPTH && (minimised.length <= 2 || knee.worst < CORNER);
  const best = hasKnee ? knee : leastBy(points, ({ worst, total }) => worst + 1e-6 * total);
  return (best.isPoor ? leastBy(points, ({ isPoor, total }) => (isPoor ? Infinity : total)) : best).row;
}

function marksOf(rows) {
  if (!state.limits.length) return new Map(run.marks.map(({ row, titles }) => [row, titles.join(", ")]));
  if (!rows.length) return new Map();
  if (!run.isFeasible) return new Map([[compromiseOf(rows), "compromise (infeasible)"]]);
  const marks = new Map(objectives.length > 1 ? [[compromiseOf(rows), "compromise"]] : []);
  objectives.slice(0, run.objectivesMarked).forEach(({ name }, j) => {
    const row = leastBy(rows, (each) => minimised[j][each]);
    marks.set(row, [marks.get(row), `best ${name}`].filter(Boolean).join(", "));
  });
  return marks;
}

function select() {
  const tests = state.limits.map(testOf);
  isWithin = (row) => tests.every((test) => test(row));
  const rivals = tests.length ? everyRow.filter((row) => mayWin[row] && isWithin(row)) : everyRow.slice(0, run.archiveRows);
  const least = run.isFeasible ? 0 : extent(violation, rivals)[0];
  chosen = nonDominated(rivals.filter((row) => violation[row] === least));
  groupOf = firstGroups.map((group, row) => (group > OUTSIDE && !isWithin(row) ? OUTSIDE : Math.min(group, DOMINATED)));
  if (run.isFeasible) for (const row of chosen) groupOf[row] = FRONT;
  rowsOfGroup = run.groups.map(() => []);
  for (const row of everyRow) rowsOfGroup[groupOf[row]].push(row);
  titlesOf = marksOf(chosen);
}

// The designs of the table, the parallel coordinates and the CSV file.
function listedRows() {
  return state.listsAll ? everyRow.filter((row) => isWithin(row) && !state.hidden.has(groupOf[row])) : chosen;
}

// The answer stays first, as the one that the others are measured against.
function comparedRows() {
  const marked = [...titlesOf.keys()].slice(0, state.picked.length ? 1 : 3);
  const rows = [...new Set([...marked, ...(run.baseline === null ? [] : [run.baseline]), ...state.picked])];
  return rows.length || state.limits.length ? rows : leadingRows.slice(0, 3);
}
