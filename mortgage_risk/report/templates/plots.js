// Turns a chart's rows into Plotly's traces and layout, and its key. Nothing is told by color alone.
// Margins are fixed and the key is not Plotly's, since a browser prints before Plotly can fit them.

const page = JSON.parse(document.getElementById("data").textContent);

// Okabe and Ito's colors, darkened where they are faint on white.
const COLORS = ["#0072B2", "#C45500", "#007A5A", "#A8457C", "#7A6200", "#1F2937"];
const DASHES = ["", "8px,4px", "8px,3px,2px,3px", "16px,4px", "12px,3px,2px,3px,2px,3px", "4px,2px"];
const SYMBOLS = ["circle", "square", "diamond", "triangle-up", "triangle-down", "cross"];
const GLYPHS = { circle: "●", square: "■", diamond: "◆", "triangle-up": "▲", "triangle-down": "▼", cross: "✚", x: "✖" };
const BARS = ["", "/", "|", "\\", "x", "-"].map((pattern, n) => ({ color: n ? COLORS[n] : "#4C9BCB", pattern }));
const PUBLISHED = { color: "#4B5563", dash: "2px,3px", symbol: "x" };
const DOTS = {
  higher: { color: COLORS[1], symbol: "triangle-up", size: 12 },
  lower: { color: COLORS[0], symbol: "triangle-down", size: 12 },
  other: { color: "#4B5563", symbol: "circle", size: 7 },
};
const SHADES = [[0, "#FBFCE4"], [0.5, "#A3D6C8"], [1, "#3789C6"]]; // black text is legible on all of them
const TILES = `
  AK .. .. .. .. .. .. .. .. .. ME
  .. .. .. .. .. WI .. .. .. VT NH
  WA ID MT ND MN IL MI .. NY MA ..
  OR NV WY SD IA IN OH PA NJ CT RI
  CA UT CO NE MO KY WV VA MD DE ..
  .. AZ NM KS AR TN NC SC DC .. ..
  .. .. .. OK LA MS AL GA .. .. ..
  HI .. .. TX .. .. .. .. FL .. ..`.trim().split("\n").map((row) => row.trim().split(" "));
const MOST_MARKED_POINTS = 32;
const MOST_BANDS = 3;
const MOST_SCOPES = 4;
const MOST_NAME_LINES = 4;
const NARROW = 480;
const LETTER_WIDTH = 7;

const distinct = (values) => [...new Set(values)];
const groupsOf = (rows, name) =>
  distinct(rows.map((row) => row[name])).map((key) => rows.filter((row) => row[name] === key));
// Plotly reads tags in its texts.
const escaped = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

// An exact tie goes to the even digit, as it does in the page's tables and findings.
function shown(value, unit) {
  if (value === null) return "";
  const evenTie = value.toFixed(unit.decimals + 30).match(/^(.*[02468])\.?50{29}$/);
  const digits = evenTie?.[1] ?? value.toFixed(unit.decimals);
  const signed = Number(digits) === 0 ? digits.replace("-", "") : digits;
  return signed.replace(/\d+/, (whole) => BigInt(whole).toLocaleString("en-US")) + unit.suffix;
}

function intervalOf(row, unit) {
  return row.low === null ? "" : `${shown(row.low, unit)} to ${shown(row.high, unit)}`;
}

function hoverText(row, unit) {
  const interval = intervalOf(row, unit);
  const place = [row.series, row.label].filter(Boolean).join(", ");
  return escaped(`${place}: ${shown(row.value, unit) || "withheld"}${interval && ` (${interval})`}`);
}

function wrapped(text, width) {
  const lines = text.match(new RegExp(`\\S.{0,${width - 1}}(?= |$)|\\S+`, "g")) ?? [];
  return lines.map(escaped).join("<br>");
}

function errorBars(rows, color) {
  return {
    type: "data", symmetric: false, color, thickness: 1.2, width: 3,
    array: rows.map((row) => row.high === null ? NaN : row.high - row.value),
    arrayminus: rows.map((row) => row.low === null ? NaN : row.value - row.low),
  };
}

function layoutOf(height, { xaxis = {}, yaxis = {}, ...rest }) {
  const axis = { gridcolor: "#E5E7EB", zerolinecolor: "#6B7280", fixedrange: true, ticklabelstandoff: 4 };
  return {
    height,
    font: { family: "system-ui, sans-serif", size: 12, color: "#1F2937" },
    margin: { l: 48, r: 12, t: 8, b: xaxis.title?.text ? 52 : 28 },
    hovermode: "closest",
    showlegend: false,
    xaxis: { ...axis, ...xaxis },
    yaxis: { ...axis, ...yaxis },
    ...rest,
  };
}

const upright = (x, color) => ({ type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line: { color, width: 1, dash: "4px,3px" } });

function lineTraces(rows, look, unit, withInterval) {
  const stretches = groupsOf(rows, "stretch");
  const points = stretches.flatMap((stretch) => [...stretch, null]);
  const each = (read) => points.map((row) => row && read(row));
  const lone = stretches.filter((stretch) => stretch.length === 1).flat();
  const isMarked = (row) => rows.length <= MOST_MARKED_POINTS || !row.complete || lone.includes(row);
  const line = {
    name: escaped(rows[0].series), mode: "lines+markers", hoverinfo: "text",
    x: each((row) => row.x), y: each((row) => row.value), text: each((row) => hoverText(row, unit)),
    line: { color: look.color, dash: look.dash || "solid", width: 2 },
    marker: {
      symbol: look.symbol,
      size: points.map((row) => row && isMarked(row) ? (row.complete ? 6 : 9) : 0),
      color: points.map((row) => row?.complete === false ? "#FFFFFF" : look.color),
      line: { color: look.color, width: points.map((row) => row?.complete === false ? 2 : 0) },
      opacity: 1,
    },
  };
  if (!withInterval) return [line];
  const quiet = { hoverinfo: "skip" };
  const bands = stretches.filter((stretch) => stretch.length > 1).map((stretch) => {
    const outline = [...stretch.map((row) => [row.x, row.high]), ...stretch.map((row) => [row.x, row.low]).reverse()];
    return { ...quiet, mode: "none", fill: "toself", fillcolor: `${look.color}30`, x: outline.map(([x]) => x), y: outline.map(([, y]) => y) };
  });
  const whiskers = { ...quiet, mode: "none", x: lone.map((row) => row.x), y: lone.map((row) => row.value), error_y: errorBars(lone, look.color) };
  return [...bands, ...(lone.length ? [whiskers] : []), line];
}

function drawsIntervals(chart, rows) {
  const withOne = distinct(rows.filter((row) => row.low !== null).map((row) => row.series)).length;
  const most = { lines: MOST_BANDS, dots: 1, bars: groupsOf(chart.chosen, "series").length === 1 ? 1 : 0 };
  return withOne > 0 && withOne <= (most[chart.kind] ?? 0);
}

// The places on the x axis at which any of our lines takes on another scope: just before its point.
function scopeChanges(rows) {
  const ours = rows.filter((row) => !row.theirs);
  const firsts = groupsOf(ours, "series").flatMap((own) => own.filter((row, n) => n && row.scope !== own[n - 1].scope));
  return distinct(firsts.map((row) => row.x)).sort((one, other) => one - other)
    .map((x) => (x + Math.max(...ours.map((row) => row.x).filter((other) => other < x))) / 2);
}

// Many rules would hide the lines, which break at each change anyway.
const ruledChanges = (rows) => scopeChanges(rows).length < MOST_SCOPES ? scopeChanges(rows) : [];

function lines(chart, rows) {
  const series = groupsOf(rows, "series");
  // A series keeps its look whatever is chosen, if there are looks enough for all.
  const namesIn = (some) => distinct(some.filter((row) => !row.theirs).map((row) => row.series));
  const ours = namesIn(namesIn(chart.rows).length > COLORS.length ? rows : chart.rows);
  const key = series.map(([row]) => {
    const n = ours.indexOf(row.series) % COLORS.length;
    return { name: row.series, ...(row.theirs ? PUBLISHED : { color: COLORS[n], dash: DASHES[n], symbol: SYMBOLS[n] }) };
  });
  const data = series.flatMap((own, n) => lineTraces(own, key[n], chart.unit, drawsIntervals(chart, rows) && own[0].low !== null));
  const xs = rows.map((row) => row.x);
  const [first, last] = [Math.min(...xs), Math.max(...xs)];
  const padding = Math.max(0.03 * (last - first), last - first < 2 ? 1.1 : 0.3);
  return {
    data,
    key,
    layout: layoutOf(chart.x_title ? 280 : 250, {
      xaxis: {
        showgrid: false, zeroline: false, ticks: "outside", tickformat: "d", title: { text: chart.x_title },
        range: [first - padding, last + padding], ...(last - first < 7 && { dtick: 1 }),
      },
      yaxis: { ticksuffix: chart.unit.suffix, rangemode: chart.unit.from_zero ? "tozero" : "normal" },
      shapes: ruledChanges(rows).map((x) => upright(x, "#92400E")),
    }),
  };
}

// A withheld figure keeps its place. Beside intervals the values stand in a column, since one at
// the end of a thin bar would be read as that end.
function bars(chart, given, width) {
  const rows = chart.chosen;
  const series = groupsOf(rows, "series");
  const key = series.map(([row], n) => ({ name: row.series, ...BARS[n % BARS.length] }));
  const withIntervals = drawsIntervals(chart, given);
  const letters = Math.min(width < NARROW ? 16 : 28, Math.max(...rows.map((row) => row.label.length)));
  const name = (row) => wrapped(row.label, letters);
  const atEnd = (row) => row.value === null ? "<i>Withheld</i>" : withIntervals ? "" : shown(row.value, chart.unit);
  const data = series.map((own, n) => ({
    type: "bar", orientation: "h", name: escaped(own[0].series), hoverinfo: "text", cliponaxis: false,
    y: own.map(name), x: own.map((row) => row.value ?? 0), hovertext: own.map((row) => hoverText(row, chart.unit)),
    marker: {
      color: key[n].color, pattern: { shape: key[n].pattern, bgcolor: "#FFFFFF", size: 5 },
      line: { color: COLORS[n % COLORS.length], width: own.map((row) => row.value === null ? 0 : 1) },
    },
    text: own.map(atEnd), textposition: "outside", constraintext: "none",
    ...(withIntervals && { error_x: errorBars(own, "#1F2937") }),
  }));
  const ends = given.flatMap((row) => withIntervals ? [row.value, row.low, row.high] : [row.value]);
  const [least, most] = [Math.min(0, ...ends), Math.max(0, ...ends)];
  const room = (withIntervals && most > 0 ? 0.03 : width < NARROW ? 0.32 : 0.16) * (most - least || 1);
  const labels = distinct(rows.map(name));
  return {
    data,
    key,
    layout: layoutOf(36 + labels.length * (16 + 18 * series.length), {
      margin: { l: 20 + LETTER_WIDTH * letters, r: withIntervals ? valuesWidth(given, chart.unit) : 12, t: 4, b: 28 },
      xaxis: { ticksuffix: chart.unit.suffix, range: [least < 0 ? least - room : 0, most + room], nticks: 6 },
      yaxis: { type: "category", categoryarray: labels, autorange: "reversed", showgrid: false },
      annotations: withIntervals ? given.map((row) => valueBeside(row, chart.unit, labels.indexOf(name(row)))) : [],
    }),
  };
}

const valuesWidth = (rows, unit) => 20 + LETTER_WIDTH * Math.max(...rows.map((row) => shown(row.value, unit).length));
const beside = (text, y, place) => ({ text, y, xref: "paper", showarrow: false, ...place });
const valueBeside = (row, unit, y) => beside(shown(row.value, unit), y, { x: 1, xanchor: "left", xshift: 6 });

// The figures that have most loans, in their own order.
function dotsDrawn(chart, rows) {
  const largest = new Set([...rows].sort((one, other) => other.loans - one.loans).slice(0, chart.most_drawn ?? rows.length));
  return rows.filter((row) => largest.has(row));
}

// A narrow chart has each name above its dot.
function dots(chart, given, width) {
  const rows = dotsDrawn(chart, given);
  const isNarrow = width < NARROW;
  const right = valuesWidth(rows, chart.unit);
  const letters = Math.floor((isNarrow ? width - right : 0.42 * width) / LETTER_WIDTH);
  const names = rows.map((row) => row.label.length > MOST_NAME_LINES * letters - 12 ? `${row.label.slice(0, MOST_NAME_LINES * letters - 13)}…` : row.label)
    .map((label) => wrapped(label, letters));
  const heights = names.map((name) => 15 * name.split("<br>").length + (isNarrow ? 20 : 8));
  let height = 0;
  const ys = heights.map((own) => (height += own) - (isNarrow ? 12 : own / 2));
  const looks = rows.map((row) => DOTS[row.differs] ?? DOTS.other);
  const { reference } = rows[0];
  const ends = [reference, ...rows.flatMap((row) => [row.value, row.low, row.high])].filter((end) => end !== null);
  const [least, most] = [Math.min(...ends), Math.max(...ends)];
  const room = 0.05 * (most - least || Math.abs(most) || 1);
  const namePlace = isNarrow
    ? { x: 0, xanchor: "left", yanchor: "bottom", yshift: 5, align: "left", borderpad: 0, bgcolor: "#FFFFFF" }
    : { x: 0, xanchor: "right", xshift: -4, align: "right" };
  return {
    data: [{
      mode: "markers", hoverinfo: "text", x: rows.map((row) => row.value), y: ys, text: rows.map((row) => hoverText(row, chart.unit)),
      marker: { symbol: looks.map((look) => look.symbol), color: looks.map((look) => look.color), size: looks.map((look) => look.size), opacity: 1 },
      error_x: errorBars(rows, "#4B5563"),
    }],
    layout: layoutOf(height + 32, {
      margin: { l: isNarrow ? 12 : 12 + LETTER_WIDTH * Math.min(letters, Math.max(...rows.map((row) => row.label.length + 1))), r: right, t: 4, b: 28 },
      xaxis: { ticksuffix: chart.unit.suffix, range: [least - room, most + room], nticks: 6, zeroline: false },
      yaxis: { range: [height, 0], tickvals: ys, showticklabels: false, zeroline: false },
      shapes: reference === null ? [] : [upright(reference, "#1F2937")],
      annotations: rows.flatMap((row, n) => [beside(names[n], ys[n], namePlace), valueBeside(row, chart.unit, ys[n])]),
    }),
  };
}

// A shade means the same in every year. A chart with no menu of years has one scale for all choices.
function shaded(chart, cells, textOf, extra) {
  const fixed = chart.choices.includes("Year") ? chart.choices.filter((name) => name !== "Year") : [];
  const alike = chart.rows.filter((row) => row.value !== null && fixed.every((name) => row[name] === chart.chosen[0][name]));
  const [zmin, zmax] = [Math.min, Math.max].map((end) => alike.reduce((far, row) => end(far, row.value), alike[0].value));
  return {
    zmin, zmax,
    type: "heatmap", colorscale: SHADES, showscale: false, xgap: 2, ygap: 2, hoverongaps: false, hoverinfo: "text",
    z: cells.map((line) => line.map((row) => row?.value ?? null)),
    text: cells.map((line, y) => line.map((row, x) => textOf(row, x, y))),
    hovertext: cells.map((line) => line.map((row) => row ? hoverText(row, chart.unit) : "")),
    texttemplate: "%{text}",
    ...extra,
  };
}

function grid(chart, rows, width) {
  const [labels, columns] = ["label", "series"].map((name) => distinct(rows.map((row) => row[name])));
  const cells = labels.map((label) => columns.map((series) => rows.find((row) => row.label === label && row.series === series)));
  const textOf = (row) => row ? shown(row.value, chart.unit) + (row.complete ? "" : "*") : "";
  return {
    data: [shaded(chart, cells, textOf, { x: columns.map(escaped), y: labels.map(escaped), zmin: 0, textfont: { size: 11, color: "#000000" } })],
    layout: layoutOf(300, {
      margin: { l: 62, r: 0, t: 4, b: 52 },
      xaxis: { type: "category", showgrid: false, ticks: "", tickangle: 0, tickfont: { size: width < NARROW ? 9 : 12 }, title: { text: chart.x_title } },
      yaxis: { type: "category", showgrid: false, ticks: "" },
    }),
  };
}

function states(chart, rows, width) {
  const cells = TILES.map((line) => line.map((code) => rows.find((row) => page.states[row.label] === code)));
  const unit = { ...chart.unit, suffix: width < NARROW ? "" : chart.unit.suffix };
  const textOf = (row, x, y) => row ? `${TILES[y][x]}<br><b>${shown(row.value, unit)}</b>` : TILES[y][x].replace("..", "");
  const outlines = TILES.flatMap((line, y) => line.flatMap((code, x) => {
    const isPicked = code === page.states[chart.wanted.State];
    const outline = isPicked ? { color: "#000000", width: 2.5 } : { color: "#9CA3AF", width: 1, dash: "2px,2px" };
    return isPicked || (code !== ".." && !cells[y][x]) ? [{ type: "rect", x0: x - 0.47, x1: x + 0.47, y0: y - 0.46, y1: y + 0.46, line: outline }] : [];
  }));
  const colorbar = {
    orientation: "h", y: 0, yanchor: "top", len: width < NARROW ? 0.9 : 0.6, thickness: 10, ypad: 8,
    ticks: "outside", ticksuffix: chart.unit.suffix, nticks: 6, outlinewidth: 0.5,
  };
  return {
    data: [shaded(chart, cells, textOf, { showscale: true, colorbar, textfont: { size: width < NARROW ? 10 : 11, color: "#000000" } })],
    layout: layoutOf(370, {
      margin: { l: 0, r: 0, t: 4, b: 54, autoexpand: false }, shapes: outlines,
      xaxis: { visible: false }, yaxis: { visible: false, autorange: "reversed" },
    }),
  };
}

const PLOTS = { lines, bars, dots, grid, states };

const figuresOf = (chart) => chart.chosen.filter((row) => row.value !== null);
const plotOf = (chart, width) => ({ key: [], ...PLOTS[chart.kind](chart, figuresOf(chart), width) });

const HATCHINGS = {
  "/": "M2 13L12 3M9 13L19 3M16 13L26 3M23 13L33 3M30 13L38 5",
  "\\": "M2 3L12 13M9 3L19 13M16 3L26 13M23 3L33 13M30 3L38 11",
  "|": "M8 3V13M14 3V13M20 3V13M26 3V13M32 3V13",
  "-": "M2 6.5H38M2 9.5H38",
};
HATCHINGS.x = HATCHINGS["/"] + HATCHINGS["\\"];

// The SVG of a series' look, 40 by 16. Its values are this script's own constants.
function swatch({ color, dash, symbol, pattern }) {
  return `<g stroke="${color}" fill="${color}">${symbol
    ? `<path d="M0 8H40" stroke-width="2" stroke-dasharray="${dash.replaceAll("px", "") || "none"}"/><text x="20" y="12" text-anchor="middle" font-size="10" stroke="none">${GLYPHS[symbol]}</text>`
    : `<path d="M2 3H38V13H2Z${HATCHINGS[pattern] ?? ""}" ${pattern ? 'fill="none"' : ""}/>`}</g>`;
}
