// Reading a chart's values with the pointer or the keyboard.

/** What stands under the cursor: each trace's and band's nearest value, if it reaches that far. */
function readout(plot, chart) {
  if (plot.cursor.idx === null || plot.cursor.idx === undefined) return "";
  const at = plot.data[0][plot.cursor.idx];
  const values = [...chart.traces, ...chart.bands].flatMap(({ label, kind, data: [x, ...ys] }) => {
    const before = x.findLastIndex((each) => each <= at);
    if (before < 0 || (at > x.at(-1) && plot.valToPos(at, "x") - plot.valToPos(x.at(-1), "x") > 1)) return [];
    const row = kind !== "steps" && x[before + 1] - at < at - x[before] ? before + 1 : before;
    if (ys.some((y) => y[row] === null)) return [];
    return `${label}: ${ys.map((y) => valueText(y[row], chart.y.unit)).join(" to ")}`;
  });
  const exact = plot.scales.x.max - plot.scales.x.min < DAY;
  return [valueText(at, chart.x.unit, { exact }), ...values].join("\n");
}

function answerKeys(plot, area, whole) {
  area.addEventListener("keydown", (event) => {
    const { min, max } = plot.scales.x;
    const width = plot.over.clientWidth;
    const left = plot.cursor.left < 0 ? width : plot.cursor.left;
    const place = { ArrowLeft: left - width / 40, ArrowRight: left + width / 40, Home: 0, End: width }[event.key];
    if (place !== undefined) {
      plot.setCursor({ left: Math.min(Math.max(place, 0), width), top: 0 });
    } else if (event.key === "+") {
      const centre = plot.posToVal(left, "x");
      plot.setScale("x", { min: (min + centre) / 2, max: (max + centre) / 2 });
    } else if (event.key === "Escape" || event.key === "-") {
      plot.setScale("x", { min: whole[0], max: whole[1] });
    } else return;
    event.preventDefault();
  });
  area.addEventListener("blur", () => plot.setCursor({ left: -10, top: -10 }));
}
