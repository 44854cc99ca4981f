// The estimates of `vede predict`, from the Gaussian processes that it fits: see gaussian_process.py and surface.py.
const BEND_OFFSET = 0.02;

function inputsOf(values) {
  return run.models.inputs.map(([column, kind, low, high]) => {
    const value = values[column];
    if (kind === "off" || kind === "option") return Number(kind === "off" ? Number.isNaN(value) : value === low);
    const scale = kind === "log" ? Math.log : (x) => x;
    return Number.isNaN(value) ? 0.5 : Math.min(1, Math.max(0, (scale(value) - scale(low)) / (scale(high) - scale(low))));
  });
}

const knownInputs = (() => {
  const [all, width] = [unpacked(run.models?.known ?? ""), run.models?.inputs.length ?? 1];
  return Array.from({ length: all.length / width }, (_, row) => all.subarray(row * width, (row + 1) * width));
})();

function dot(a, b, count = a.length) {
  let sum = 0;
  for (let i = 0; i < count; i++) sum += a[i] * b[i];
  return sum;
}

function squaredGap(a, b) {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += (a[i] - b[i]) ** 2;
  return sum;
}

function siteOf(inputs, { lengths, bends, bands }) {
  const [scaled, curves, count] = [[], [], inputs.length];
  inputs.forEach((x, j) => {
    const power = Math.abs(1 + bends[j]) < 1e-4 ? 1e-4 : 1 + bends[j];
    scaled.push(Math.expm1(power * Math.log1p(x / BEND_OFFSET)) / Math.expm1(power * Math.log1p(1 / BEND_OFFSET)) / lengths[j]);
    const centred = 2 * x - 1;
    curves.push(centred * Math.sqrt((3 * bands[0]) / count), (3 * centred ** 2 - 1) * Math.sqrt((1.25 * bands[1]) / count));
    for (let k = 3; k < 15; k++) curves.push(Math.cos(k * Math.PI * x) * Math.sqrt((k < 7 ? 0.5 * bands[2] : 0.25 * bands[3]) / count));
  });
  return { scaled: Float64Array.from(scaled), curves: Float64Array.from(curves) };
}

function covariance(a, b) {
  const r = Math.sqrt(5 * squaredGap(a.scaled, b.scaled));
  return (1 + r + (r * r) / 3) * Math.exp(-r) + dot(a.curves, b.curves);
}

// Solves with the rows of a lower triangle, in place.
function solved(factor, vector) {
  factor.forEach((row, i) => (vector[i] = (vector[i] - dot(row, vector, i)) / row[i]));
  return vector;
}

function cholesky(sites, noise) {
  const factor = [];
  for (const [i, site] of sites.entries()) {
    const row = solved(factor, Float64Array.from({ length: i + 1 }, (_, j) => covariance(site, sites[j])));
    row[i] = Math.sqrt(row[i] + noise - dot(row, row, i));
    if (!(row[i] > 0) && noise < 1) return cholesky(sites, 10 * noise); // rounding has made it indefinite
    factor.push(row);
  }
  return factor;
}

// Returns a function that gives the estimate, the low and the high end for some inputs.
function estimatorOf({ arrays, mean, variance, warp: [knee, width], ends, leastReach }) {
  const parameters = Object.fromEntries(Object.entries(arrays).map(([name, text]) => [name, unpacked(text)]));
  const { rows, weights, deviations, widths, noise: [noise] } = parameters;
  const sites = Array.from(rows, (row) => siteOf(knownInputs[row], parameters));
  const factor = cholesky(sites, noise);
  const restored = (warped) => {
    const z = Math.sign(width) * warped;
    return Math.min(ends[1], Math.max(ends[0], knee + width * (z < 0 ? z : Math.expm1(Math.min(z, 400)))));
  };
  return (inputs) => {
    const site = siteOf(inputs, parameters);
    const kernel = Float64Array.from(sites, (other) => covariance(site, other));
    const middle = mean + dot(kernel, weights);
    const explained = solved(factor, kernel);
    const deviation = Math.sqrt((Math.max(covariance(site, site) - dot(explained, explained), 1e-14) + noise) * variance);
    const far = Math.min(1, Math.max(0, Math.log(deviation / deviations[0]) / Math.log(deviations.at(-1) / deviations[0]))) || 0;
    const reach = Math.max(leastReach, deviation * (widths[0] + far * (widths.at(-1) - widths[0])));
    return [middle, middle - reach, middle + reach].map(restored);
  };
}

const covered = run.models?.covered.map(unpacked);

function isOutside(values) {
  const [inputs, { options, reach }] = [inputsOf(values), run.models];
  const isNew = (value, j) => (options[j] ? !Number.isNaN(value) && !options[j].includes(value) : value < covered[0][j] || value > covered[1][j]);
  return values.some(isNew) || knownInputs.every((known) => squaredGap(known, inputs) > reach ** 2);
}
