// A chart's marks, such as the limit and the chosen point, and the legend that explains it.

const TONE_DASHES = { chosen: [], danger: [7, 4], warning: [2, 3], quiet: [2, 3] };

const isPoint = (mark) => mark.x !== null && mark.y !== null;

function drawMarks(plot, chart) {
  const { ctx, bbox } = plot;
  const scale = devicePixelRatio;
  const [right, bottom] = [bbox.left + bbox.width, bbox.top + bbox.height];
  ctx.save();
  ctx.font = `600 ${12 * scale}px ${getComputedStyle(document.body).fontFamily}`;
  ctx.textBaseline = "bottom";
  ctx.lineJoin = "round";
  const labels = [];
  for (const mark of chart.marks.filter((each) => inView(plot, each))) {
    const x = mark.x === null ? bbox.left : plot.valToPos(mark.x, "x", true);
    const y = mark.y === null ? bbox.top : plot.valToPos(mark.y, "y", true);
    ctx.strokeStyle = ctx.fillStyle = colour(mark.tone);
    ctx.lineWidth = (mark.tone === "quiet" || isPoint(mark) ? 1 : 1.5) * scale;
    ctx.setLineDash(TONE_DASHES[mark.tone].map((length) => length * scale));
    ctx.beginPath();
    ctx.moveTo(x, y);
    ctx.lineTo(...(mark.x === null ? [right, y] : [x, bottom]));
    ctx.stroke();
    if (isPoint(mark)) {
      ctx.beginPath();
      ctx.arc(x, y, 5 * scale, 0, 2 * Math.PI);
      ctx.fill();
    }
    if (mark.x === null || mark.tone === "chosen") labels.push(placeLabel(plot, mark, x, y, labels));
  }
  for (const label of labels) drawLabel(ctx, label);
  ctx.restore();
}

/** Above its mark, or as many lines lower as it takes to clear the labels placed before. */
function placeLabel({ ctx, bbox }, mark, x, y, placed) {
  const scale = devicePixelRatio;
  const [width, line] = [ctx.measureText(mark.label).width, 18 * scale];
  const wanted = mark.x === null ? x + 4 * scale : x - width / 2;
  const left = Math.max(bbox.left, Math.min(wanted, bbox.left + bbox.width - width));
  const beside = placed.filter((other) => left < other.left + other.width && other.left < left + width);
  let base = y - (isPoint(mark) ? 9 : 3) * scale;
  while (beside.some((other) => Math.abs(other.base - base) < 13 * scale)) base += line;
  return { mark, left, width, base };
}

function drawLabel(ctx, { mark, left, base }) {
  ctx.textAlign = "left";
  ctx.setLineDash([]);
  ctx.lineWidth = 4 * devicePixelRatio;
  ctx.strokeStyle = colour("card");
  ctx.fillStyle = colour(mark.tone);
  ctx.strokeText(mark.label, left, base);
  ctx.fillText(mark.label, left, base);
}

function inView(plot, mark) {
  const within = (name) => mark[name] >= plot.scales[name].min && mark[name] <= plot.scales[name].max;
  return ["x", "y"].every((name) => mark[name] === null || within(name));
}

/** One entry for each label: {label, look, colour, value}. `look` names a swatch in page.css. */
function legendEntries(chart, [low, high]) {
  const traces = chart.traces.map(({ label, kind }, position) => {
    const dash = traceDash(chart, position);
    const look = kind === "points" ? "point" : !dash.length ? "solid" : dash[0] < 3 ? "dotted" : "dashed";
    return { label, look, colour: seriesColour(position) };
  });
  const bands = chart.bands.map((band) => ({ label: band.label, look: "area", colour: bandColour(chart, band) }));
  const marks = [...new Set(chart.marks.map((mark) => mark.label))].map((label) => {
    const [mark, ...others] = chart.marks.filter((each) => each.label === label);
    const place = ["x", "y"].filter((name) => mark[name] !== null).map((name) => valueText(mark[name], chart[name].unit));
    const off = mark.y !== null && (mark.y < low || mark.y > high) ? " (off the chart)" : "";
    const line = { chosen: "solid", danger: "dashed", warning: "dotted", quiet: "dotted" }[mark.tone];
    return {
      label,
      look: isPoint(mark) ? "point" : mark.x === null ? line : `${line} upright`,
      colour: colour(mark.tone),
      value: others.length ? `× ${others.length + 1}` : place.join(", ") + off,
    };
  });
  return [...traces, ...bands, ...marks];
}

function legend(entries) {
  const items = entries.map(({ label, look, colour, value = "" }) => {
    const swatch = element("i", look);
    swatch.style.color = colour;
    return element("li", "", swatch, `${label} `, element("b", "", value));
  });
  return element("ul", "legend", ...items);
}
