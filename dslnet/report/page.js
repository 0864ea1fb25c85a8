"use strict";

async function readPayload() {
  const packed = Uint8Array.from(atob(document.getElementById("payload").textContent), (c) => c.charCodeAt(0));
  return new Response(new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

// A patch replaces some keys of each trace of a figure. The first trace's x serves those that bring none.
function draw(name, figure, patch = []) {
  const data = figure.data.map((trace, n) => (patch[n] ? { ...trace, x: patch[0].x, ...patch[n] } : trace));
  return Plotly.react(`figure-${name}`, data, structuredClone(figure.layout), {
    responsive: true,
    displaylogo: false,
    modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
    toImageButtonOptions: { format: "svg", filename: name },
  });
}

function connectControls(figures, explorer) {
  const [metric, picker, slider] = ["metric", "line", "time"].map((id) => document.getElementById(id));
  const showSpectrum = () => {
    if (!slider) return;
    const line = explorer.lines[picker.value];
    const rows = line.spectra[slider.value];
    const why = Object.keys(line.spectra).length ? "not in showtime" : "no spectra recorded";
    document.getElementById("time-label").textContent =
      `${explorer.times[slider.value]} · ${line.name}${rows ? "" : ` · ${why}`}`;
    const patch = (rows ? rows.y : [[], [], []]).map((y) => ({ x: rows ? line.frequencies[rows.x] : [], y }));
    draw("spectrum", figures.spectrum, patch);
  };
  metric?.addEventListener("change", () => draw("heat-map", figures["heat-map"], [explorer.metrics[metric.value]]));
  picker?.addEventListener("change", () => {
    for (const [name, patch] of Object.entries(explorer.lines[picker.value].patches)) {
      if (figures[name]) draw(name, figures[name], patch);
    }
    showSpectrum();
  });
  slider?.addEventListener("input", showSpectrum);
  showSpectrum();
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

for (const heading of document.querySelectorAll("th")) heading.addEventListener("click", () => sortBy(heading));
readPayload().then(async ({ figures, explorer }) => {
  await Promise.all(Object.entries(figures).map(([name, figure]) => draw(name, figure)));
  connectControls(figures, explorer);
  document.body.dataset.ready = "true";
});
