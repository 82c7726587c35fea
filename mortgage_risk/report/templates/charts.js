// Gives each figure its menus, its list of rows and its link. Data is set only as text.

const PAPER_WIDTH = 680;

function element(tag, text = "", properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}

function unpacked({ columns, length }) {
  return Array.from({ length }, (_, n) =>
    Object.fromEntries(Object.entries(columns).map(([name, { values, places }]) => [name, values[places?.[n] ?? 0]])));
}

// Each menu offers only what has figures, given the menus before it. Where what is wanted has none,
// the menu stays as it was if it can.
function chosenRows(chart) {
  let rows = chart.rows;
  for (const [name, menu] of chart.menus) {
    const options = distinct(rows.map((row) => row[name]));
    // One chart may call a channel by both firms' names, and another by the one that is loaded.
    if (page.enterprises.includes(chart.wanted[name])) {
      chart.wanted[name] = options.find((one) => page.enterprises.includes(one)) ?? chart.wanted[name];
    }
    const value = [chart.wanted[name], menu.value].find((one) => options.includes(one)) ?? options[0];
    chart.wanted[name] ??= value;
    menu.replaceChildren(...options.map((option) => element("option", option, { value: option, selected: option === value })));
    rows = rows.filter((row) => row[name] === value);
  }
  return rows;
}

// A map has no menu of states, but one can be picked on it.
const takes = (chart, name) => chart.choices.includes(name) || (chart.kind === "states" && name === "State");

// Choices hold for each chart of the section that has such a menu. Gives the charts that they change.
function want(chart, choices) {
  return charts.filter((other) => other.figure.parentNode === chart.figure.parentNode).filter((other) => {
    const own = choices.filter(([name, value]) => takes(other, name) && other.wanted[name] !== value);
    Object.assign(other.wanted, Object.fromEntries(own));
    return own.length;
  });
}

function choose(chart, name, value) {
  want(chart, [[name, value]]).forEach(update);
  history.replaceState(null, "", fragmentOf(chart));
}

// The chart's anchor, and then its choices as they are drawn.
function fragmentOf(chart) {
  const picked = chart.kind === "states" && page.states[chart.wanted.State] ? [["State", chart.wanted.State]] : [];
  const query = new URLSearchParams([...choicesOf(chart), ...picked]).toString();
  return `#${encodeURI(chart.figure.id)}${query && `?${query}`}`;
}

function linked() {
  const [anchor, query] = location.hash.slice(1).split("?");
  const chart = charts.find((one) => encodeURI(one.figure.id) === anchor);
  return { chart, changed: chart ? want(chart, [...new URLSearchParams(query)]) : [] };
}

function goTo(chart) {
  chart?.figure.scrollIntoView();
  chart?.figure.querySelector("select, button").focus({ preventScroll: true });
}

async function copyLink(chart) {
  history.replaceState(null, "", fragmentOf(chart));
  const isCopied = await navigator.clipboard?.writeText(location.href).then(() => true, () => false);
  chart.figure.querySelector(".actions span").textContent = isCopied ? "Copied." : "Copy it from the address bar.";
}

function addMenus(chart) {
  const place = chart.figure.querySelector(".choices");
  for (const name of chart.choices) {
    const menu = element("select", "", { name });
    const options = chart.columns[name].values;
    const label = element("label");
    label.append(element("span", name), options.length > 1 ? menu : element("span", options[0], { className: "only" }));
    menu.setAttribute("aria-label", `${name}, for the chart ${chart.title}`);
    menu.addEventListener("change", () => choose(chart, name, menu.value));
    chart.menus.set(name, menu);
    place.append(label);
  }
}

function listRows(chart) {
  const { unit, chosen } = chart;
  const hasScopes = distinct(chosen.map((row) => row.scope)).length > 1;
  const hasMarks = chosen.some((row) => !row.complete);
  const mark = (row) => chart.kind === "grid" && !row.complete ? "*" : "";
  const columns = [
    [chart.label_name, (row) => row.label],
    [chart.series_name, (row) => row.series],
    ["Value", (row) => row.value === null ? "Withheld" : shown(row.value, unit) + mark(row)],
    ["Interval", (row) => intervalOf(row, unit)],
    ["Against all", (row) => chart.kind === "dots" && row.differs || ""],
    [chart.counts, (row) => row.loans?.toLocaleString("en-US") ?? ""],
    [chart.complete_name, (row) => !hasMarks ? "" : row.complete ? "Yes" : "No"],
    ["Note", (row) => row.withheld ?? (hasScopes ? row.scope ?? "" : "")],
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

function keyEntry(look) {
  const entry = element("span");
  entry.innerHTML = `<svg width="40" height="16" aria-hidden="true">${swatch(look)}</svg>`;
  entry.append(look.name);
  return entry;
}

function draw(chart, width = chart.plot.clientWidth) {
  const { data, layout, key } = plotOf(chart, width);
  chart.width = width;
  chart.figure.querySelector(".key").replaceChildren(...(key.length > 1 ? key.map(keyEntry) : []));
  Plotly.react(chart.plot, data, { ...layout, width }, { displayModeBar: false });
}

function update(chart) {
  chart.chosen = chosenRows(chart);
  const [given, part] = [figuresOf(chart), (selector) => chart.figure.querySelector(selector)];
  const drawn = drawnInWords(chart);
  chart.plot.setAttribute("aria-label", `Chart: ${chart.title}. ${drawn} Its rows can be shown below.`);
  part(".drawn").textContent = drawn;
  part(".changes").textContent = changesInWords(chart);
  part(".instead").textContent = insteadInWords(chart);
  part(".actions span").textContent = "";
  if (chart.kind === "states") part(".picked").textContent = pickedInWords(chart);
  const notes = [marksExplained(chart, given), ...scopesExplained(chart, given)].filter(Boolean);
  part(".scopes").replaceChildren(...notes.map((note) => element("p", note)));
  if (!part(".rows").hidden) listRows(chart);
  draw(chart);
}

// A second click on a state lets it go.
function pickStates(chart) {
  chart.plot.classList.add("map");
  chart.plot.on("plotly_click", ({ points: [{ x, y }] }) => {
    const state = Object.keys(page.states).find((name) => page.states[name] === TILES[y][x]);
    if (state !== chart.wanted.State) return choose(chart, "State", state);
    for (const other of want(chart, [["State", undefined]])) {
      other.menus.get("State")?.replaceChildren();
      update(other);
    }
    history.replaceState(null, "", fragmentOf(chart));
  });
}

const charts = [...document.querySelectorAll("figure:has(.chart)")].map((figure, n) =>
  ({ ...page.charts[n], figure, plot: figure.querySelector(".chart"), rows: unpacked(page.charts[n]), menus: new Map(), wanted: {} }));
const opened = linked().chart;

for (const chart of charts) {
  const { figure } = chart;
  addMenus(chart);
  for (const button of figure.querySelectorAll(".download")) button.addEventListener("click", () => download(chart, button.value));
  figure.querySelector(".link").addEventListener("click", () => copyLink(chart));
  figure.querySelector(".show").addEventListener("click", ({ target }) => {
    const list = figure.querySelector(".rows");
    listRows(chart);
    list.hidden = !list.hidden;
    target.setAttribute("aria-expanded", !list.hidden);
    target.textContent = list.hidden ? "Show the rows" : "Hide the rows";
  });
  update(chart);
  if (chart.kind === "states") pickStates(chart);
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
addEventListener("hashchange", () => {
  const { chart, changed } = linked();
  changed.forEach(update);
  goTo(chart);
});
fitToPage();
goTo(opened);
