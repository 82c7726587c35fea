// Saves a chart as it is drawn: its rows as a CSV file, or its picture as a slide. Each has the
// build, the inputs' hashes, the changed settings and a line to cite.

const SLIDE = { width: 960, height: 540, margin: 32, font: "Arial, Helvetica, sans-serif" };
const PNG_SCALE = 2;
const MOST_SQUEEZED = 0.75; // of a plot's height on the page
const MOST_CELL_LETTERS = 32_000; // Excel breaks up a longer cell
const MOST_STATED_LETTERS = 700;

const assumptionsOf = (chart) => [chart.assumptions, page.stated].filter(Boolean).join(" ");
// The folder's path is left out, since it can name a person and means nothing to a recipient.
const viewOf = (chart) => location.pathname.split("/").at(-1) + fragmentOf(chart);

function citationOf(chart) {
  const choices = choicesOf(chart).map(([, value]) => value).join("; ");
  return `“${chart.section}: ${chart.title}”${choices && ` (${choices})`}, in “${document.title}”. ${page.citation}`;
}

// A text that a spreadsheet would run as a formula gets an apostrophe.
function csvCell(value) {
  if (typeof value !== "string") return String(value ?? "");
  return `"${value.replace(/^[=+\-@\t\r]/, "'$&").replaceAll('"', '""')}"`;
}

function csvFile(chart) {
  const hashes = page.hashes.join("; ");
  const records = chart.chosen.map((row, n) => ({
    ...Object.fromEntries(choicesOf(chart)),
    [chart.label_name]: row.label, [chart.series_name]: row.series, Value: row.value, Low: row.low, High: row.high,
    ...(chart.kind === "dots" && { "Against all": row.differs }),
    Unit: chart.unit.words, [chart.counts]: row.loans, [chart.complete_name]: row.complete, Scope: row.scope, Withheld: row.withheld,
    Source: row.theirs ? row.series : chart.source,
    Simulated: Boolean(page.label) && !row.theirs,
    Assumptions: row.theirs ? "" : assumptionsOf(chart),
    Notes: [chart.lead, chart.note].filter(Boolean).join(" "),
    Build: page.build, Inputs: page.inputs, "Changed settings": page.settings.join("; "), Citation: citationOf(chart), Link: viewOf(chart),
    "Input hashes": n ? "" : hashes.length < MOST_CELL_LETTERS ? hashes : "Too many for a cell. The page lists them.",
  }));
  const table = [Object.keys(records[0]), ...records.map(Object.values)];
  const text = table.map((cells) => cells.map(csvCell).join(",")).join("\r\n");
  // The byte order mark tells Excel that it is UTF-8.
  return new Blob([`\ufeff${text}\r\n`], { type: "text/csv" });
}

// What an image holds beside its picture.
function metadataOf(chart) {
  return [
    citationOf(chart), `Link: ${viewOf(chart)}`, assumptionsOf(chart) && `Assumptions: ${assumptionsOf(chart)}`,
    "The SHA-256 hash of each input:", ...page.hashes,
  ].filter(Boolean).join("\n");
}

const ruler = document.createElement("canvas").getContext("2d");
function widthOf(text, size, weight = "normal") {
  ruler.font = `${weight} ${size}px ${SLIDE.font}`;
  return ruler.measureText(text).width;
}

// Stacks text and marks from the top down. `height` is how far they reach.
class Column {
  markup = "";
  height = 0;

  constructor(width) {
    this.width = width;
  }

  add(markup, height) {
    this.markup += `<g transform="translate(0 ${this.height})">${markup}</g>`;
    this.height += height;
  }

  // A little room is spared, since another machine's font may be wider.
  text(text, size, { color = "#1F2937", weight = "normal" } = {}) {
    const lines = [];
    for (const word of text.match(/\s*\S{1,80}/g) ?? []) {
      if (lines.length && widthOf(lines.at(-1) + word, size, weight) < 0.98 * this.width) lines.push(lines.pop() + word);
      else lines.push(word.trimStart());
    }
    for (const line of lines) {
      this.add(`<text y="${size}" font-size="${size}" font-weight="${weight}" fill="${color}">${escaped(line)}</text>`, Math.round(1.3 * size));
    }
  }

  key(entries) {
    let x = 0;
    for (const entry of entries) {
      const width = 64 + widthOf(entry.name, 13);
      if (x && x + width > this.width) [x, this.height] = [0, this.height + 20];
      this.add(`<g transform="translate(${x} 8)">${swatch(entry)}<text x="46" y="13" font-size="13" fill="#1F2937">${escaped(entry.name)}</text></g>`, 0);
      x += width;
    }
    this.height += entries.length ? 32 : 8;
  }
}

// XML allows no control character.
const parsedSvg = (text) => new DOMParser().parseFromString(text.replace(/[\0-\b\v\f\x0e-\x1f\ufffe\uffff]/g, " "), "image/svg+xml").documentElement;

// It is 16 by 9, and taller only if its rows or notes need the room.
async function slideOf(chart) {
  const { width, margin, font } = SLIDE;
  const [head, foot] = [0, 1].map(() => new Column(width - 2 * margin));
  const { data, layout, key } = plotOf(chart, head.width);
  if (page.label) {
    head.add(`<rect width="${head.width}" height="20" fill="#FDE68A" stroke="#92400E"/>
      <text x="${head.width / 2}" y="15" text-anchor="middle" font-size="13" font-weight="bold">${escaped(page.label)}</text>`, 26);
  }
  head.text(`${document.title} · ${chart.section}`, 12, { color: "#005A8F", weight: "bold" });
  head.text(chart.title, 22, { weight: "bold" });
  head.text(chart.unit.words, 14, { color: "#4B5563" });
  head.text(drawnInWords(chart), 14);
  head.text(changesInWords(chart), 14, { color: "#92400E" });
  head.key(key.filter((entry) => entry.name));

  const stated = page.stated.length > MOST_STATED_LETTERS ? `${page.stated.slice(0, MOST_STATED_LETTERS).replace(/(.*\.) .*/s, "$1")} … The page has the rest.` : page.stated;
  const notes = (selector) => [...chart.figure.querySelectorAll(selector)].map((one) => one.textContent);
  const given = figuresOf(chart);
  // The section's lead has the caveats that all its charts share.
  foot.text([chart.lead, chart.note, marksExplained(chart, given)].filter(Boolean).join(" "), 10, { color: "#4B5563" });
  foot.text([...notes("figcaption .assumption"), stated].join(" "), 10, { color: "#78350F" });
  foot.text([...scopesExplained(chart, given), ...notes(".source")].join(" "), 11);
  foot.height += 3;
  foot.text(`To cite: ${citationOf(chart)}`, 9, { color: "#4B5563" });

  const [top, bottom, gap] = [16, 12, 6];
  const room = Math.max(Math.round(MOST_SQUEEZED * layout.height), SLIDE.height - top - head.height - gap - foot.height - bottom);
  const height = top + head.height + room + gap + foot.height + bottom;
  const address = await Plotly.toImage(
    { data, layout: { ...layout, font: { ...layout.font, family: font } } },
    { format: "svg", width: head.width, height: Math.min(room, 2 * layout.height) });
  const plot = decodeURIComponent(address.slice(address.indexOf(",") + 1)).replace(/^<svg[^>]*>|<\/svg>$/g, "");
  const at = (y, markup) => `<g transform="translate(${margin} ${y})">${markup}</g>`;
  const svg = parsedSvg(`<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink"
      width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" font-family="${font}" role="img">
    <title>${escaped(chart.title)}</title><metadata>${escaped(metadataOf(chart))}</metadata>
    <rect width="${width}" height="${height}" fill="#FFFFFF"/>
    ${at(top, head.markup)}${at(top + head.height, plot)}${at(height - bottom - foot.height, foot.markup)}</svg>`);
  return new XMLSerializer().serializeToString(svg);
}

async function svgFile(chart) {
  return new Blob([await slideOf(chart)], { type: "image/svg+xml" });
}

// A chunk of UTF-8 text, as the PNG specification gives it: length, type, data and CRC-32.
function textChunk(keyword, text) {
  const body = new TextEncoder().encode(`iTXt${keyword}\0\0\0\0\0${text}`);
  let crc = ~0;
  for (const byte of body) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xEDB88320 : 0);
  }
  const bigEndian = (number) => new Uint8Array([24, 16, 8, 0].map((shift) => number >>> shift));
  return new Blob([bigEndian(body.length - 4), body, bigEndian(~crc)]);
}

async function pngFile(chart) {
  const image = Object.assign(new Image(), { src: `data:image/svg+xml,${encodeURIComponent(await slideOf(chart))}` });
  await image.decode();
  const canvas = Object.assign(document.createElement("canvas"), { width: PNG_SCALE * image.width, height: PNG_SCALE * image.height });
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  const png = await new Promise((resolve) => canvas.toBlob(resolve));
  const header = 33; // the signature and the first chunk
  return new Blob([png.slice(0, header), textChunk("Description", metadataOf(chart)), png.slice(header)], { type: "image/png" });
}

async function download(chart, format) {
  const words = [page.label && "simulated", chart.title, ...choicesOf(chart).map(([, value]) => value)];
  const name = (words.join(" ").toLowerCase().match(/[a-z0-9]+/g) ?? ["chart"]).join("-").slice(0, 200);
  const file = await { csv: csvFile, svg: svgFile, png: pngFile }[format]({ ...chart });
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(file), download: `${name}.${format}` });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
