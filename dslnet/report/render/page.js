"use strict";

async function readPayload() {
  const packed = Uint8Array.from(atob(document.getElementById("payload").textContent), (c) => c.charCodeAt(0));
  return new Response(new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

const NARROW_PX = 600;
const LEGEND_ROW_PX = 22;
const TITLE_LETTER_PX = 7.5;
const TITLE_ROW_PX = 18;
const LEAST_HEIGHT_PX = 260;
const UNIT = /%|(?:[kMG]?bit\/s|[kMG]bps|dBm\/Hz|dBm?|[kM]?(?:Hz|Wh?|J)|mW|min|ms|km|[dhms])\b/.source;
const AMOUNT = new RegExp(`([-+]?\\d[\\d,.]* (?:${UNIT})(?: \\d+ (?:h|min|s)\\b)?)`);
const timePlots = new Set();
const following = new Set(); // the figures whose next change of range is not the reader's own
let palette = null; // the colours of the page's lines, and some spare ones
let player = null;
let zoomedTo = null; // the range of time that all figures show, or null for the whole run

// A patch replaces some keys of each trace of a figure. The first trace's x serves those that bring none.
async function draw(name, figure, patch = []) {
  const plot = document.getElementById(`figure-${name}`);
  const isNew = !plot.data;
  const data = figure.data.map((trace, n) => (patch[n] ? { ...trace, x: patch[0].x, ...patch[n] } : trace));
  const layout = structuredClone(figure.layout);
  const showsTime = layout.xaxis?.type === "date";
  if (window.innerWidth < NARROW_PX) fitToPhone(data, layout);
  if (layout.title) wrapTitle(plot, layout);
  if (plot.closest("header + section")) fitToFirstScreen(plot, layout);
  plot.style.height = `${layout.height}px`;
  const saveData = { name: "Save the data as CSV", icon: Plotly.Icons.disk, click: () => saveCsv(name, plot) };
  await Plotly.react(plot, data, layout, {
    responsive: true,
    displaylogo: false,
    modeBarButtons: [["toImage", saveData, "zoom2d", "pan2d", "resetScale2d"]],
    toImageButtonOptions: { format: "svg", filename: name },
  });
  if (showsTime && zoomedTo) await zoom(plot);
  hideCollidingLabels(plot);
  if (!isNew) return;
  plot.on("plotly_afterplot", () => hideCollidingLabels(plot));
  if (!showsTime) return;
  linkTime(plot);
  plot.on("plotly_afterplot", () => placeCursor(plot));
}

function fitToPhone(data, layout) {
  const legend = data.filter((trace) => trace.name && trace.showlegend !== false && trace.visible !== false);
  layout.height += LEGEND_ROW_PX * Math.min(Math.max(legend.length - 2, 0), 8); // it no longer fits in one row
  layout.font.size = 11;
  layout.margin = { ...layout.margin, l: Math.min(layout.margin.l, 40), r: 8 };
  if (layout.title) layout.title.font.size = 12;
  for (const part of Object.values(layout)) if (part?.side === "top") part.title.font.size = 10;
}

function wrapTitle(plot, layout) {
  const letters = Math.max(Math.floor(plot.clientWidth / TITLE_LETTER_PX), 10);
  const rows = layout.title.text.match(new RegExp(`\\S.{0,${letters - 1}}(?=\\s|$)|\\S+`, "g")) ?? [];
  if (rows.length < 2) return;
  layout.title.text = rows.join("<br>");
  layout.title.pad.t += TITLE_ROW_PX / 2; // plotly sets a title of several rows higher
  layout.margin.t += TITLE_ROW_PX * (rows.length - 1);
  layout.height += TITLE_ROW_PX * (rows.length - 1);
}

// The chart that shows the answer ends where the window does, if that leaves enough of it.
function fitToFirstScreen(plot, layout) {
  const top = (element) => element.getBoundingClientRect().top + window.scrollY;
  if (layout.yaxis?.tickvals) return; // its rows have no more room than their names need
  if (top(plot) > top(plot.closest("section").querySelector(".figure"))) return;
  const room = Math.floor(window.innerHeight - top(plot) - 4);
  layout.height = Math.min(layout.height, Math.max(room, LEAST_HEIGHT_PX, 0.6 * layout.height));
}

// Of labels that overlap, the last drawn stays. The others still show on hovering.
function hideCollidingLabels(plot) {
  const shown = [];
  for (const label of [...plot.querySelectorAll(".textpoint text")].reverse()) {
    label.style.display = "";
    const box = label.getBoundingClientRect();
    const collides = shown.some((o) => box.left < o.right && o.left < box.right && box.top < o.bottom && o.top < box.bottom);
    if (collides) label.style.display = "none";
    else shown.push(box);
  }
}

function linkTime(plot) {
  timePlots.add(plot);
  plot.on("plotly_relayout", (change) => {
    if (!Object.keys(change).some((key) => key.startsWith("xaxis."))) return;
    if (following.delete(plot)) return;
    zoomedTo = [...plot.layout.xaxis.range];
    for (const other of timePlots) if (other !== plot) zoom(other);
  });
}

function zoom(plot) {
  if (String(plot.layout.xaxis.range) === String(zoomedTo)) return;
  following.add(plot);
  return Plotly.relayout(plot, { "xaxis.range": [...zoomedTo] });
}

// One row for each point. Times are dates where the run has some, and otherwise seconds since its first midnight.
function saveCsv(name, plot) {
  const plain = (text) => String(text).replaceAll("<br>", " ").replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");
  const title = (axis) => axis?.title?.text ?? "";
  const undated = plot.layout.xaxis?.hoverformat?.startsWith("day");
  const x = (value) => (undated ? (Date.parse(`${value}Z`) - Date.UTC(2001, 0, 1)) / 1000 : value);
  const axis = (trace, letter) => plot.layout[(trace[`${letter}axis`] ?? letter).replace(letter, `${letter}axis`)];
  const liesFlat = (trace) => trace.orientation === "h" || (axis(trace, "y")?.type === "category" && axis(trace, "x")?.type !== "date");
  const traces = plot.data.filter((trace) => trace.visible !== false && trace.hoverinfo !== "skip");
  const first = traces[0] ?? {};
  const heading = title(axis(first, liesFlat(first) ? "y" : "x")) || "x";
  const rows = [["series", "label", undated ? "clock_s" : heading, "quantity", "value"]];
  for (const trace of traces) {
    if (trace.z) {
      const quantity = title(trace.colorbar);
      trace.z.forEach((cells, line) => cells.forEach((z, n) => rows.push([trace.y[line], "", x(trace.x[n]), quantity, z])));
      continue;
    }
    const [along, across] = liesFlat(trace) ? "yx" : "xy";
    const scale = trace.marker?.colorbar;
    const quantity = title(scale ?? axis(trace, across));
    const label = (n) => (Array.isArray(trace.text) ? trace.text[n] : trace.text);
    (scale ? trace.marker.color : trace[across]).forEach((value, n) => {
      if (trace[along][n] !== null) rows.push([trace.name, label(n), x(trace[along][n]), quantity, value]);
    });
  }
  // An apostrophe keeps a spreadsheet from running text as a formula.
  const quoted = (text) => `"${text.replace(/^[=+\-@\t\r]/, "'$&").replaceAll('"', '""')}"`;
  const cell = (value) => (typeof value === "string" ? quoted(plain(value)) : (value ?? ""));
  const csv = new Blob([rows.map((row) => row.map(cell).join(",")).join("\n"), "\n"], { type: "text/csv" });
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(csv), download: `${name}.csv` });
  link.click();
  URL.revokeObjectURL(link.href);
}

function connectControls(figures, explorer) {
  const [metric, picker] = ["metric", "line"].map((id) => document.getElementById(id));
  metric?.addEventListener("change", () => draw("heat-map", figures["heat-map"], [explorer.metrics[metric.value]]));
  picker?.addEventListener("change", () => {
    const line = explorer.lines[picker.value];
    for (const [name, patch] of Object.entries(line.patches)) if (figures[name]) draw(name, figures[name], patch);
    player.chooseFirst(line.name);
  });
}

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const cell = (row) => row.cells[heading.cellIndex].textContent;
  const number = (row) => parseFloat(cell(row).replaceAll(",", ""));
  const compare = heading.classList.contains("number")
    ? (a, b) => isNaN(number(a)) - isNaN(number(b)) || sign * (number(a) - number(b))
    : (a, b) => sign * cell(a).localeCompare(cell(b), undefined, { numeric: true });
  for (const other of heading.parentElement.children) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  body.append(...[...body.rows].sort(compare));
}

// A table that its box cuts off fades at that edge, and says how much more there is.
function tellWhatIsHidden(box) {
  const cue = box.previousElementSibling;
  const table = box.querySelector("table");
  const update = () => {
    const edges = box.getBoundingClientRect();
    const beyond = (parts, edge) => [...parts].filter((part) => part.getBoundingClientRect()[edge] > edges[edge] + 1).length;
    const [columns, rows] = [beyond(table.rows[0].cells, "right"), beyond(table.rows, "bottom")];
    const more = (count, noun, arrow) => count && `${count.toLocaleString("en")} more ${noun}${count > 1 ? "s" : ""} ${arrow}`;
    const told = [more(rows, "row", "↓"), more(columns, "column", "→")].filter(Boolean).join(" and ");
    cue.textContent = told && `Scroll the table for ${told}`;
    cue.hidden = box.scrollWidth <= box.clientWidth && box.scrollHeight <= box.clientHeight;
    box.classList.toggle("cut-right", columns > 0);
    box.classList.toggle("cut-below", rows > 0);
  };
  box.addEventListener("scroll", update);
  new ResizeObserver(update).observe(box);
}

// No row ends between a number and its unit. The text stays as it is, for whoever searches or copies it.
function keepUnitsWithNumbers(sentence) {
  const parts = sentence.textContent.split(AMOUNT);
  const whole = (amount) => Object.assign(document.createElement("span"), { className: "amount", textContent: amount });
  sentence.replaceChildren(...parts.map((part, n) => (n % 2 ? whole(part) : part)));
}

async function show({ figures, explorer }) {
  document.querySelectorAll("main :is(.question, .answer, .findings li, .caption)").forEach(keepUnitsWithNumbers);
  document.querySelectorAll(".scroll").forEach(tellWhatIsHidden);
  for (const heading of document.querySelectorAll("th")) heading.addEventListener("click", () => sortBy(heading));
  await Promise.all(Object.entries(figures).map(([name, figure]) => draw(name, figure)));
  connectControls(figures, explorer);
  player = explorer.player ? new Player(figures, explorer) : null;
  await player?.redraw(); // two draws of one figure at once can keep plotly adjusting its margins for ever
}

// The chosen lines, the time, the zoom and the place on the page carry over to the other direction.
async function switchTo(blank, view) {
  const chosen = document.getElementById("line")?.selectedOptions[0].text;
  const scrolledTo = window.scrollY;
  const before = player;
  await before?.pause();
  for (const plot of document.querySelectorAll(".js-plotly-plot")) Plotly.purge(plot);
  timePlots.clear();
  document.querySelector("main").replaceWith(blank.cloneNode(true));
  window.scrollTo(0, scrolledTo);
  await show(view);
  const picker = document.getElementById("line");
  const same = [...(picker?.options ?? [])].find((option) => option.text === chosen);
  if (same && !same.selected) {
    same.selected = true;
    picker.dispatchEvent(new Event("change"));
  }
  if (before) await player?.takeOver(before);
}

function connectSwitch(views) {
  const buttons = [...document.querySelectorAll("nav button")];
  if (!buttons.length) return;
  const others = [...document.querySelectorAll("template")].map((template) => template.content.firstElementChild);
  const blanks = [document.querySelector("main").cloneNode(true), ...others];
  buttons.forEach((button, number) =>
    button.addEventListener("click", async () => {
      if (!document.body.dataset.ready) return;
      delete document.body.dataset.ready;
      for (const other of buttons) other.setAttribute("aria-pressed", other === button);
      await switchTo(blanks[number], views[number]);
      document.body.dataset.ready = "true";
    }),
  );
}

readPayload().then(async ({ views, colours, spare }) => {
  palette = { own: new Map(colours), spare };
  connectSwitch(views);
  await show(views[0]);
  document.body.dataset.ready = "true";
  document.querySelector("nav [data-opens]")?.click();
});
