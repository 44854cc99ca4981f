// Names beside the marked and compared designs, each where it hides least.
const LABEL_STEPS = [[22, 20], [22, 44], [46, 12], [46, 68], [22, 92]]; // pixels across and up
const [LETTER_WIDTH, LABEL_HEIGHT, MARK_RADIUS] = [7, 18, 9];
const MOST_AVOIDED = 300; // points of each group

function frontLabels(x, y, axes, placed) {
  // Less the margins, as the plot may not have been drawn yet.
  const size = [byId("front").clientWidth - (chosenColumn("colour") ? 150 : 75), byId("front").clientHeight - 90];
  const placeOf = (row) => [x, y].map((column, k) => (axes[k].type === "log" ? Math.log10(column.places[row]) : column.places[row]));
  const pixelsOf = (row) => placeOf(row).map((place, k) => (size[k] * (place - axes[k].range[0])) / (axes[k].range[1] - axes[k].range[0]));
  const around = (centre, reach, cost) => ({ low: centre.map((at, k) => at - reach[k]), high: centre.map((at, k) => at + reach[k]), cost });
  const named = [...new Set([...titlesOf.keys(), ...comparedRows()])].filter((row) => placeOf(row).every(Number.isFinite));
  const obstacles = [
    ...placed.flatMap((rows, group) => evenly(rows, MOST_AVOIDED).map((row) => around(pixelsOf(row), [4, 4], group === FRONT ? 5 : 1))),
    ...named.map((row) => around(pixelsOf(row), [MARK_RADIUS, MARK_RADIUS], 300)),
  ];
  const costOf = ({ low, high }) =>
    obstacles.reduce((sum, it) => (low[0] < it.high[0] && it.low[0] < high[0] && low[1] < it.high[1] && it.low[1] < high[1] ? sum + it.cost : sum), 0) +
    (low.some((at, k) => at < 0 || high[k] > size[k]) ? 1000 : 0);
  return named.map((row) => {
    const [text, [across, up]] = [shortened(nameOf(row), 40), pixelsOf(row)];
    const reach = [(LETTER_WIDTH * text.length) / 2, LABEL_HEIGHT / 2];
    const choices = LABEL_STEPS.flatMap(([right, rise], far) =>
      [[1, 1], [-1, 1], [1, -1], [-1, -1]].map(([side, way]) => {
        const box = around([across + side * (right + reach[0]), up + way * rise], reach, 1000);
        return { box, ax: side * right, ay: -way * rise, cost: costOf(box) + far };
      }));
    const { box, ax, ay } = choices.reduce((best, choice) => (choice.cost < best.cost ? choice : best));
    obstacles.push(box);
    return {
      x: placeOf(row)[0], y: placeOf(row)[1], text: escaped(text), ax, ay, xanchor: ax > 0 ? "left" : "right",
      arrowhead: 0, arrowwidth: 1, arrowcolor: "#5f6b76", standoff: 8, bgcolor: "rgba(255,255,255,0.85)", font: { size: 12.5 },
    };
  });
}
