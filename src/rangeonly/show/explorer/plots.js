// Draws the figures of figures.py as SVG. A general plotting library takes too long to follow a
// slider, and its 3-D view needs WebGL.

const HEIGHT = 330;
const MARGIN = { left: 66, right: 14, top: 8, bottom: 40 };

function add(parent, tag, attributes, text) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  if (text !== undefined) element.textContent = text;
  return parent.appendChild(element);
}

function unpacked(text, dimensions) {
  const bytes = atob(text);
  const buffer = new Uint8Array(bytes.length);
  for (let k = 0; k < bytes.length; k++) buffer[k] = bytes.charCodeAt(k);
  const values = new Float64Array(buffer.buffer);
  const point = (_, k) => values.subarray(k * dimensions, (k + 1) * dimensions);
  return Array.from({ length: values.length / dimensions }, point);
}

const isDrawable = ([x, y]) => Math.abs(x) < 1e6 && Math.abs(y) < 1e6;
const written = ([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`;

// A point that is not a number breaks the line.
function polyline(pixels) {
  const step = (pixel, k) => (k && isDrawable(pixels[k - 1]) ? "L" : "M") + written(pixel);
  return pixels.map((pixel, k) => (isDrawable(pixel) ? step(pixel, k) : "")).join("");
}

function drawSeries(parent, series, pixels) {
  const look = { stroke: series.colour, "stroke-width": series.size, class: series.mark };
  if (series.mark === "rings") {
    pixels.forEach(([cx, cy], k) => {
      if (!isDrawable([cx, cy])) return;
      const ring = add(parent, "circle", { cx, cy, r: series.size / 2, fill: series.colour });
      if (series.notes) add(ring, "title", {}, series.notes[k]);
    });
  } else if (series.mark === "dots") {
    const d = pixels.filter(isDrawable).map((pixel) => `M${written(pixel)}h0`).join("");
    add(parent, "path", { ...look, d });
  } else {
    add(parent, "path", { ...look, d: polyline(pixels) });
  }
}

// Round values between two limits, with their labels.
function ticks([low, high], most) {
  const rough = (high - low) / most;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].map((lead) => lead * decade).find((size) => size >= rough);
  const first = Math.ceil(low / step);
  const count = Math.min(Math.floor(high / step) - first + 1, most + 1) || 0;
  return Array.from({ length: count }, (_, k) => {
    const value = Number(((first + k) * step).toPrecision(12));
    const isLong = String(value).length > 7 && value.toExponential().length <= 7;
    return [value, (isLong ? value.toExponential() : String(value)).replace(/^-/, "−")];
  });
}

function drawPlane(svg, { series, axes: [across, up] }, width) {
  const [left, right] = [MARGIN.left, width - MARGIN.right];
  const [top, bottom] = [MARGIN.top, HEIGHT - MARGIN.bottom];
  const scale = ([low, high], from, to) => (v) => from + ((v - low) / (high - low)) * (to - from);
  const [x, y] = [scale(across.limits, left, right), scale(up.limits, bottom, top)];
  for (const [value, label] of ticks(across.limits, 7)) {
    add(svg, "path", { class: "grid", d: `M${x(value)} ${top}V${bottom}` });
    add(svg, "text", { x: x(value), y: bottom + 12 }, label);
  }
  for (const [value, label] of ticks(up.limits, 8)) {
    add(svg, "path", { class: "grid", d: `M${left} ${y(value)}H${right}` });
    add(svg, "text", { class: "end", x: left - 5, y: y(value) }, label);
  }
  add(svg, "path", { class: "axis", d: `M${left} ${top}V${bottom}H${right}` });
  add(svg, "text", { x: (left + right) / 2, y: HEIGHT - 10 }, across.title);
  add(svg, "text", { transform: `translate(10 ${(top + bottom) / 2}) rotate(-90)` }, up.title);
  const box = { x: left, y: top, width: right - left, height: bottom - top };
  const clipped = add(svg, "svg", { ...box, viewBox: Object.values(box).join(" ") });
  for (const each of series) drawSeries(clipped, each, each.points.map(([a, b]) => [x(a), y(b)]));
}

// An orthographic view of the sphere that holds everything, so turning it never changes its size.
function drawSpace(svg, { series, axes, centre, radius }, width, { azimuth, elevation }) {
  const scale = (Math.min(width, HEIGHT) / 2 - 28) / radius;
  const [cosA, sinA] = [Math.cos(azimuth), Math.sin(azimuth)];
  const [cosE, sinE] = [Math.cos(elevation), Math.sin(elevation)];
  const pixel = (point) => {
    const [x, y, z] = [0, 1, 2].map((k) => (point[k] - centre[k]) * scale);
    const height = z * cosE - (x * cosA + y * sinA) * sinE;
    return [width / 2 + y * cosA - x * sinA, HEIGHT / 2 - height];
  };
  axes.forEach(({ title, limits: [, reach] }, k) => {
    const length = reach + 10 / scale;
    const along = (distance) => pixel([0, 1, 2].map((axis) => (axis === k ? distance : 0)));
    add(svg, "path", { class: "axis", d: polyline([along(0), along(length)]) });
    const [x, y] = along(length + 11 / scale);
    add(svg, "text", { x, y }, title);
  });
  for (const each of series) drawSeries(svg, each, each.points.map(pixel));
  const [, [bar, label] = [0, ""]] = ticks([0, radius], 4);
  add(svg, "path", { class: "axis", d: `M8 ${HEIGHT - 24}v4h${bar * scale}v-4` });
  add(svg, "text", { class: "start", x: 8, y: HEIGHT - 10 }, `${label} ${axes[0].unit}`);
}

function legendEntry(series) {
  const entry = document.createElement("span");
  const sample = series.mark.endsWith("line") ? [[2, 6], [20, 6]] : [[11, 6]];
  drawSeries(add(entry, "svg", { width: 24, height: 12 }), { ...series, notes: null }, sample);
  entry.append(series.name);
  return entry;
}

// Returns the function that shows a figure in `box`. The camera outlasts the figures.
function makePlot(box) {
  const legend = box.appendChild(document.createElement("div"));
  const svg = add(box, "svg", { width: "100%", height: HEIGHT, role: "img" });
  const camera = { azimuth: -0.9, elevation: 0.4 };
  let figure = null;
  let width = 0;
  function draw() {
    if (!figure || !width) return;
    svg.replaceChildren();
    (figure.centre ? drawSpace : drawPlane)(svg, figure, width, camera);
  }
  svg.addEventListener("pointerdown", (event) => svg.setPointerCapture(event.pointerId));
  svg.addEventListener("pointermove", (event) => {
    if (!figure?.centre || !svg.hasPointerCapture(event.pointerId)) return;
    camera.azimuth -= event.movementX / 100;
    camera.elevation = Math.max(-1.57, Math.min(1.57, camera.elevation + event.movementY / 100));
    draw();
  });
  // Asking for the width in every draw would lay the page out again for each plot.
  new ResizeObserver(([{ contentRect }]) => {
    width = contentRect.width;
    draw();
  }).observe(box);
  return (packed) => {
    const unpack = (each) => ({ ...each, points: unpacked(each.points, packed.axes.length) });
    figure = { ...packed, series: packed.series.map(unpack) };
    legend.replaceChildren(...figure.series.filter((each) => each.name).map(legendEntry));
    svg.setAttribute("aria-label", figure.axes.map((axis) => axis.title).join(" and "));
    box.classList.toggle("turnable", Boolean(figure.centre));
    draw();
  };
}
