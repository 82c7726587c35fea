// Gives each figure its menus, its list of rows and its download. Data is set only as text.

const page = JSON.parse(document.getElementById("data").textContent);
const PAPER_WIDTH = 680;
const MOST_SCOPES = 4;

function element(tag, text = "", properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}

function unpacked({ columns, length }) {
  return Array.from({ length }, (_, n) =>
    Object.fromEntries(Object.entries(columns).map(([name, { values, places }]) => [name, values[places?.[n] ?? 0]])));
}

// Each menu offers only what has figures, given the menus before it.
function chosenRows(chart) {
  let rows = chart.rows;
  for (const [name, menu] of chart.menus) {
    const options = distinct(rows.map((row) => row[name]));
    const value = options.includes(chart.wanted[name]) ? chart.wanted[name] : options[0];
    menu.replaceChildren(...options.map((option) => element("option", option, { value: option, selected: option === value })));
    rows = rows.filter((row) => row[name] === value);
  }
  return rows;
}

function addMenus(chart, neighbors) {
  const place = chart.figure.querySelector(".choices");
  for (const name of chart.choices) {
    const menu = element("select", "", { name });
    const options = chart.columns[name].values;
    const label = element("label");
    label.append(element("span", name), options.length > 1 ? menu : element("span", options[0], { className: "only" }));
    menu.setAttribute("aria-label", `${name}, for the chart ${chart.title}`);
    // A choice holds for each chart of the section that offers it.
    menu.addEventListener("change", () => {
      const { value } = menu;
      for (const other of neighbors.filter((one) => one.columns[name]?.values.includes(value))) {
        other.wanted[name] = value;
        update(other);
      }
    });
    chart.menus.set(name, menu);
    place.append(label);
  }
}

function dotsExplained(chart, given) {
  const drawn = dotsDrawn(chart, given);
  return [
    drawn.some((row) => row.differs) && "A triangle marks a figure that is higher (▲) or lower (▼) than that of all groups together, by more than chance explains among so many. Other gaps may be chance.",
    drawn.length < given.length && `The rows list ${given.length - drawn.length} smaller ${given.length - drawn.length === 1 ? "group" : "groups"} too.`,
  ];
}

function marksExplained(chart, given) {
  const isLines = chart.kind === "lines";
  const withheld = chart.chosen.length - given.length;
  const isPartial = given.some((row) => !row.complete);
  const breaks = groupsOf(given, "series").some((own) => groupsOf(own, "scope").length > 1);
  return [
    drawsIntervals(chart, given) && (isLines ? "Shading, or a thin bar, shows the interval." : "A thin bar shows the interval."),
    ...(chart.kind === "dots" ? dotsExplained(chart, given) : []),
    isLines && breaks && "A line breaks where the loans that it covers change.",
    isLines && isPartial && "A hollow point is only part of a year.",
    ["bars", "dots", "states"].includes(chart.kind) && isPartial && "This rests on only part of a year.",
    chart.kind === "states"
      ? "Darker is higher. A state with no number has too little data."
      : withheld > 0 && `${withheld} ${withheld === 1 ? "figure is" : "figures are"} withheld, and the rows say why.`,
  ].filter(Boolean).join(" ");
}

function scopesExplained(chart, given) {
  const ours = groupsOf(given.filter((row) => row.scope && !row.theirs), "scope");
  const theirs = groupsOf(given.filter((row) => row.theirs), "series").map(([row]) => `${row.series}: ${row.scope}.`);
  if (ours.length === 1) return [`Covers: ${ours[0][0].scope}.`, ...theirs];
  if (ours.length > MOST_SCOPES || (ours.length && ["dots", "states"].includes(chart.kind))) {
    return ["The figures cover different loans, and the rows say which.", ...theirs];
  }
  const named = ours.map((own) => {
    const series = distinct(own.map((row) => row.series));
    const labels = distinct([...own].sort((one, other) => one.x - other.x).map((row) => row.label));
    const isWholeSeries = given.filter((row) => series.includes(row.series)).length === own.length;
    const part = chart.kind === "lines" && labels.length > 1 ? `${labels[0]} to ${labels.at(-1)}` : labels.join(", ");
    const isShared = series.length === distinct(ours.flat().map((row) => row.series)).length;
    return `${[...(isShared ? [] : series), isWholeSeries ? "" : part].filter(Boolean).join(", ")}: ${own[0].scope}.`;
  });
  return [...named, ...theirs];
}

function listRows(chart) {
  const { unit, chosen } = chart;
  const columns = [
    [chart.label_name, (row) => row.label],
    [chart.series_name, (row) => row.series],
    ["Value", (row) => shown(row.value, unit) || "Withheld"],
    ["Interval", (row) => intervalOf(row, unit)],
    ["Against all", (row) => chart.kind === "dots" && row.differs || ""],
    [chart.counts, (row) => row.loans?.toLocaleString("en-US") ?? ""],
    ["Note", (row) => row.withheld ?? (distinct(chosen.map((one) => one.scope)).length > 1 ? row.scope ?? "" : "")],
  ].filter(([, read]) => chosen.some(read));
  const table = element("table", "", { className: "stacks" });
  table.createTHead().insertRow().append(...columns.map(([heading]) => element("th", heading, { scope: "col" })));
  const body = table.createTBody();
  for (const row of chosen) {
    body.insertRow().append(...columns.map(([heading, read], n) => {
      const cell = n ? element("td", read(row), { className: heading === "Note" ? "wide" : "" }) : element("th", read(row), { scope: "row" });
      if (n && read(row)) cell.dataset.heading = heading;
      return cell;
    }));
  }
  chart.figure.querySelector(".rows").replaceChildren(table);
}

// A text that a spreadsheet would run as a formula gets an apostrophe.
function csvCell(value) {
  if (typeof value !== "string") return String(value ?? "");
  return `"${value.replace(/^[=+\-@\t\r]/, "'$&").replaceAll('"', '""')}"`;
}

function download(chart) {
  const records = chart.chosen.map((row) => ({
    ...Object.fromEntries(chart.choices.map((name) => [name, row[name]])),
    [chart.label_name]: row.label, [chart.series_name]: row.series, Value: row.value, Low: row.low, High: row.high,
    ...(chart.kind === "dots" && { "Against all": row.differs }),
    Unit: chart.unit.words, [chart.counts]: row.loans, [chart.complete_name]: row.complete, Scope: row.scope, Withheld: row.withheld,
    Source: row.theirs ? row.series : chart.source,
    Simulated: page.simulated && !row.theirs,
    Assumptions: row.theirs ? "" : chart.assumptions,
  }));
  const table = [Object.keys(records[0]), ...records.map(Object.values)];
  const text = table.map((cells) => cells.map(csvCell).join(",")).join("\r\n");
  const words = [page.simulated ? "simulated" : "", chart.title, ...chart.choices.map((name) => chart.chosen[0][name])];
  const link = element("a", "", {
    // The byte order mark tells Excel that it is UTF-8.
    href: URL.createObjectURL(new Blob([`\ufeff${text}\r\n`], { type: "text/csv" })),
    download: `${words.join(" ").toLowerCase().match(/[a-z0-9]+/g).join("-")}.csv`,
  });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

function keyEntry({ name, color, dash, symbol, pattern }) {
  const hatching = pattern ? "M2 13L12 3M9 13L19 3M16 13L26 3M23 13L33 3M30 13L38 5" : "";
  const entry = element("span");
  // These values are the script's own constants.
  entry.innerHTML = `<svg width="40" height="16" aria-hidden="true" stroke="${color}" fill="${color}">${symbol
    ? `<path d="M0 8H40" stroke-width="2" stroke-dasharray="${dash}"/><text x="20" y="12" text-anchor="middle" font-size="10" stroke="none">${GLYPHS[symbol]}</text>`
    : `<path d="M2 3H38V13H2Z${hatching}" ${pattern ? 'fill="none"' : ""}/>`}</svg>`;
  entry.append(name);
  return entry;
}

function draw(chart, width = chart.plot.clientWidth) {
  const given = chart.chosen.filter((row) => row.value !== null);
  const { data, layout, key = [] } = PLOTS[chart.kind](chart, given, width, page.states);
  chart.width = width;
  chart.figure.querySelector(".key").replaceChildren(...(key.length > 1 ? key.map(keyEntry) : []));
  Plotly.react(chart.plot, data, { ...layout, width }, { displayModeBar: false });
}

function update(chart) {
  chart.chosen = chosenRows(chart);
  const given = chart.chosen.filter((row) => row.value !== null);
  const choices = chart.choices.map((name) => chart.chosen[0][name]);
  chart.plot.setAttribute("aria-label", `Chart: ${[chart.title, ...choices].join(", ")}. Its rows can be shown below.`);
  const notes = [marksExplained(chart, given), ...scopesExplained(chart, given)].filter(Boolean);
  chart.figure.querySelector(".scopes").replaceChildren(...notes.map((note) => element("p", note)));
  if (!chart.figure.querySelector(".rows").hidden) listRows(chart);
  draw(chart);
}

const charts = [...document.querySelectorAll("figure")].map((figure, n) =>
  ({ ...page.charts[n], figure, plot: figure.querySelector(".chart"), rows: unpacked(page.charts[n]), menus: new Map(), wanted: {} }));

for (const chart of charts) {
  const { figure } = chart;
  addMenus(chart, charts.filter((other) => other.figure.parentNode === figure.parentNode));
  figure.querySelector(".download").addEventListener("click", () => download(chart));
  figure.querySelector(".show").addEventListener("click", ({ target }) => {
    const list = figure.querySelector(".rows");
    listRows(chart);
    list.hidden = !list.hidden;
    target.setAttribute("aria-expanded", !list.hidden);
    target.textContent = list.hidden ? "Show the rows" : "Hide the rows";
  });
  update(chart);
}

let isPrinting = false;
function fitToPage() {
  for (const chart of charts) {
    const width = isPrinting ? PAPER_WIDTH : chart.plot.clientWidth;
    if (width !== chart.width) draw(chart, width);
  }
}
addEventListener("resize", fitToPage);
addEventListener("beforeprint", () => { isPrinting = true; fitToPage(); });
addEventListener("afterprint", () => { isPrinting = false; fitToPage(); });
fitToPage();
