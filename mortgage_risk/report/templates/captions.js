// The sentences under a chart, which change with its choices.

const choicesOf = (chart) => chart.choices.map((name) => [name, chart.chosen[0][name]]);

function spanOf(points) {
  const labels = distinct([...points].sort((one, other) => one.x - other.x).map((row) => row.label));
  return distinct([labels[0], labels.at(-1)]).join(" to ");
}

// The choices, the one series that they leave, which has no key, and each scope's span of our lines.
function drawnInWords(chart) {
  const parts = choicesOf(chart);
  const series = distinct(chart.chosen.map((row) => row.series));
  const isLone = series.length === 1 && series[0] && chart.columns.series.values.length > 1;
  if (isLone && !parts.some(([, value]) => value === series[0])) parts.push([chart.series_name, series[0]]);
  if (chart.kind === "lines") {
    const points = figuresOf(chart).filter((row) => !row.theirs);
    const edges = [-Infinity, ...ruledChanges(points), Infinity];
    const spans = edges.slice(1).map((end, n) => spanOf(points.filter((row) => edges[n] < row.x && row.x < end)));
    if (!parts.some(([name]) => name === chart.label_name)) parts.push([chart.label_name, spans.join("; ")]);
  }
  return parts.map(([name, value]) => `${name}: ${value}.`).join(" ");
}

// It stands above the plot, since a change of scope looks like a trend to one who reads no notes.
function changesInWords(chart) {
  const given = figuresOf(chart);
  if (chart.kind !== "lines" || !scopeChanges(given).length) return "";
  const where = ruledChanges(given).length ? "at each upright dashed line" : "several times";
  return `The ${chart.counts.toLowerCase()} covered change ${where}. Do not read a trend across a break in a series.`;
}

// What was asked for and has no figure, with what is shown in its place.
function insteadInWords(chart) {
  const unmet = choicesOf(chart).filter(([name, value]) => chart.wanted[name] !== value);
  return unmet.map(([name, value]) => {
    const isAnywhere = chart.columns[name].values.includes(chart.wanted[name]);
    return `This chart has no figure for “${chart.wanted[name]}”${isAnywhere ? " with these choices" : ""}, so it shows “${value}”.`;
  }).join(" ");
}

function pickedInWords(chart) {
  const { State: state } = chart.wanted;
  if (!page.states[state]) return "Click a state to see its figure.";
  const row = chart.chosen.find((one) => one.label === state);
  if (!row || row.value === null) return row?.withheld ? `${state} is withheld: ${row.withheld}.` : `${state} has no figure.`;
  return `${hoverText(row, chart.unit)}.${row.loans === null ? "" : ` ${chart.counts}: ${row.loans.toLocaleString("en-US")}.`}`;
}

function dotsExplained(chart, given) {
  const drawn = dotsDrawn(chart, given);
  return [
    drawn.some((row) => row.differs) && "A triangle marks a figure that is higher (▲) or lower (▼) than that of all groups together, by more than chance explains among so many. Other gaps may be chance.",
    drawn.length < given.length && `${given.length - drawn.length} smaller ${given.length - drawn.length === 1 ? "group is" : "groups are"} not drawn.`,
  ];
}

function marksExplained(chart, given) {
  const isLines = chart.kind === "lines";
  const withheld = chart.chosen.length - given.length;
  const reasons = distinct(chart.chosen.filter((row) => row.value === null).map((row) => row.withheld));
  const why = reasons.length === 1 && reasons[0] ? `, ${withheld > 1 ? "each " : ""}because ${reasons[0]}` : ", and the rows say why";
  const isPartial = given.some((row) => !row.complete);
  return [
    drawsIntervals(chart, given) && (isLines ? "Shading, or a thin bar, shows the interval." : "A thin bar shows the interval."),
    ...(chart.kind === "dots" ? dotsExplained(chart, given) : []),
    isLines && isPartial && "A hollow point is only part of a year.",
    ["bars", "dots", "states"].includes(chart.kind) && isPartial && "This rests on only part of a year.",
    chart.kind === "states"
      ? `${chart.choices.includes("Year") ? "The scale is the same in every year. " : ""}A state with no number has too little data.`
      : withheld > 0 && `${withheld} ${withheld === 1 ? "figure is" : "figures are"} withheld${why}.`,
  ].filter(Boolean).join(" ");
}

function scopesExplained(chart, given) {
  const ours = groupsOf(given.filter((row) => row.scope && !row.theirs), "scope");
  const theirs = groupsOf(given.filter((row) => row.theirs), "series").map(([row]) => `${row.series}: ${row.scope}.`);
  if (ours.length === 1) return [`Covers: ${ours[0][0].scope}.`, ...theirs];
  if (ours.length > MOST_SCOPES || (ours.length && ["dots", "states"].includes(chart.kind))) {
    const [usual] = [...ours].sort((one, other) => other.length - one.length);
    const which = usual.length > 1 ? `For ${usual.length} of the ${ours.flat().length}` : `For ${usual[0].label}`;
    return [`The figures cover different loans, and the rows say which. ${which}: ${usual[0].scope}.`, ...theirs];
  }
  const named = ours.map((own) => {
    const series = distinct(own.map((row) => row.series));
    const labels = distinct(own.map((row) => row.label));
    const isWholeSeries = given.filter((row) => series.includes(row.series)).length === own.length;
    const part = chart.kind === "lines" ? spanOf(own) : labels.join(", ");
    const beside = ours.flat().filter((row) => isWholeSeries || labels.includes(row.label));
    const isShared = beside.every((row) => series.includes(row.series));
    return `${[...(isShared ? [] : series), isWholeSeries ? "" : part].filter(Boolean).join(", ")}: ${own[0].scope}.`;
  });
  return [...named, ...theirs];
}
