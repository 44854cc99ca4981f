// Parallel coordinates of the listed designs, on a plain canvas, which needs no WebGL.
const [MOST_AXES, MOST_LINES] = [60, 20000];
const [AXIS_PIXELS, TRACK_TOP, TRACK_HEIGHT] = [104, 62, 250];
const limitedOutputs = ofKind("outputs").filter(({ limits }) => limits.length);
const firstAxes = [...objectives, ...limitedOutputs.slice(0, MOST_AXES / 3), ...variables];
let parallelRows = [];

function parallelAxes() {
  const wanted = new Set([...firstAxes.slice(0, MOST_AXES), ...state.limits.map(({ column }) => column)]);
  const usual = [...objectives, ...variables, ...columns].filter((column) => wanted.has(column));
  return [...new Set([...state.axes.map((place) => columns[place]).filter((column) => wanted.has(column)), ...usual])];
}

// Between a column's places and shares of the axis. The run's own front stays on it, so that a limit can be loosened again.
function scaleOf(column, rows) {
  const ends = [...extent(column.places, rows), ...extent(column.places, leadingRows), ...(column.ticks?.tickvals ?? [])].filter(Number.isFinite);
  const [to, from] = column.log && !column.ticks ? [Math.log, Math.exp] : [(x) => x, (x) => x];
  const [low, high] = (ends.length ? [Math.min(...ends), Math.max(...ends)] : [1, 1]).map(to);
  return { isFlat: low === high, share: (place) => (low < high ? (to(place) - low) / (high - low) : 0.5 + 0 * place), place: (share) => from(low + share * (high - low)) };
}

function follow(event, moved, dropped) {
  const { currentTarget: target, pointerId } = event;
  target.setPointerCapture(pointerId);
  target.onpointermove = moved;
  target.onpointerup = (last) => {
    target.onpointermove = target.onpointerup = null;
    dropped(last);
  };
}

function moveAxis(column, steps) {
  const order = parallelAxes();
  const from = order.indexOf(column);
  order.splice(Math.max(0, from + steps), 0, ...order.splice(from, 1));
  state.axes = order.map((each) => columns.indexOf(each));
  showParallel();
  changed("view");
  byId("parallel").querySelectorAll(".axis-title")[order.indexOf(column)].focus({ preventScroll: true });
}

function addAxis(column, scale, left, pitch) {
  const axis = element("div", "", byId("parallel"), "axis");
  Object.assign(axis.style, { left: `${left}px`, width: `${pitch}px` });
  const title = element("button", shortened(column.name, 34) + (column.direction ? ` (${column.direction})` : ""), axis, "axis-title");
  title.title = column.name;
  title.onpointerdown = (event) => follow(event,
    ({ clientX }) => (axis.style.translate = `${clientX - event.clientX}px`),
    ({ clientX }) => moveAxis(column, Math.round((clientX - event.clientX) / pitch)));
  title.onkeydown = ({ key }) => {
    if (key === "ArrowLeft" || key === "ArrowRight") moveAxis(column, key === "ArrowLeft" ? -1 : 1);
  };

  const track = element("div", "", axis, "track");
  Object.assign(track.style, { top: `${TRACK_TOP}px`, height: `${TRACK_HEIGHT}px` });
  const tickvals = column.ticks?.tickvals ?? (scale.isFlat ? [0] : [0, 0.25, 0.5, 0.75, 1]).map(scale.place);
  const digits = digitsFor(tickvals, 3);
  tickvals.forEach((place, k) => {
    element("span", column.ticks?.ticktext[k] ?? rounded(place, digits), track, "tick").style.bottom = `${100 * scale.share(place)}%`;
  });
  const brush = element("div", "", track, "brush");
  const cover = (a, b) => Object.assign(brush.style, { display: "block", bottom: `${100 * Math.min(a, b)}%`, height: `${100 * Math.abs(a - b)}%` });
  const ends = (side) => state.limits.filter((limit) => limit.column === column && limit.relation[0] === side && !column.labels).map(({ text }) => scale.share(numberIn(text)) || 0);
  const [low, high] = [Math.min(1, Math.max(0, ...ends(">"))), Math.max(0, Math.min(1, ...ends("<")))];
  if (ends(">").length + ends("<").length && low <= high) cover(low, high);
  const shareAt = ({ clientY }) => (track.getBoundingClientRect().bottom - clientY) / TRACK_HEIGHT;
  track.onpointerdown = (event) => follow(event, (now) => cover(shareAt(event), shareAt(now)), (last) => {
    const [from, to] = [event, last].map(shareAt).sort((a, b) => a - b);
    const isClick = to - from < 0.012 || scale.isFlat;
    setLimits([...limitsBesides(column), ...(isClick ? [] : limitsBetween(column, scale.place(from), scale.place(to)))]);
  });
}

function showParallel() {
  const [place, axes, listed, compared] = [byId("parallel"), parallelAxes(), listedRows(), comparedRows()];
  parallelRows = evenly(listed, MOST_LINES);
  const lacking = firstAxes.length + Math.max(0, limitedOutputs.length - MOST_AXES / 3) - axes.filter((column) => firstAxes.includes(column)).length;
  byId("linesLeft").textContent = [
    `${counted(listed.length)} designs.`,
    listed.length > MOST_LINES && `${counted(MOST_LINES)} are drawn, evenly chosen.`,
    lacking > 0 && `${counted(lacking)} more axes appear when they have a limit.`,
  ].filter(Boolean).join(" ");
  const pitch = Math.max(AXIS_PIXELS, Math.floor((place.parentElement.clientWidth - 20) / axes.length));
  const [width, height] = [pitch * axes.length, TRACK_TOP + TRACK_HEIGHT + 14];
  place.replaceChildren();
  const canvas = Object.assign(element("canvas", "", place), { width: width * devicePixelRatio, height: height * devicePixelRatio });
  for (const { style } of [place, canvas]) Object.assign(style, { width: `${width}px`, height: `${height}px` });
  const bold = compared.filter((row) => listed.includes(row));
  const scales = axes.map((column) => scaleOf(column, parallelRows));
  axes.forEach((column, k) => addAxis(column, scales[k], k * pitch, pitch));

  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  const draw = (row, strokeStyle, lineWidth, globalAlpha) => {
    Object.assign(pen, { strokeStyle, lineWidth, globalAlpha }).beginPath();
    let isDown = false; // a missing value leaves a gap
    axes.forEach((column, k) => {
      const up = TRACK_TOP + TRACK_HEIGHT * (1 - scales[k].share(column.places[row]));
      if (Number.isFinite(up)) pen[isDown ? "lineTo" : "moveTo"]((k + 0.5) * pitch, up);
      isDown = Number.isFinite(up);
    });
    pen.stroke();
  };
  const opacity = Math.min(0.7, Math.max(0.04, 4 / Math.sqrt(parallelRows.length)));
  for (const row of [...parallelRows].sort((a, b) => groupOf[a] - groupOf[b])) draw(row, run.groups[groupOf[row]].colour, 1, opacity);
  for (const row of bold.reverse()) draw(row, comparedColour(row), 2.5, 1);
}

function startParallel() {
  if (objectives.length > 3) byId("plots").prepend(byId("lines")); // no plane can show such a front
  for (const topic of ["selection", "compared"]) onChange(topic, showParallel);
  addEventListener("resize", showParallel);
  showParallel();
}
