// Draws `data`, which page.py makes: curves against time, or a 3-D view with a time slider.
"use strict";

const MISSING = 0xffff;
const PLAY_SECONDS = 10;
const TRAIL_SHARE = 0.2; // of the whole run
const [view, controls, play, slider, clock] = ["view", "controls", "play", "slider", "clock"].map(
  (id) => document.getElementById(id),
);
// Only buttons that work offline.
const buttons = data.curves
  ? ["zoom2d", "pan2d", "resetScale2d"]
  : ["tableRotation", "pan3d", "resetCameraLastSave3d"];
const config = { responsive: true, displaylogo: false, modeBarButtons: [["toImage", ...buttons]] };
const font = { family: "system-ui, sans-serif", color: data.faint };

// Numbers come as 16-bit fractions of their range.
function fractions(text) {
  const steps = new Uint16Array(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);
  return Array.from(steps, (step) => (step === MISSING ? NaN : step / (MISSING - 1)));
}

function points(text) {
  const axes = [[], [], []];
  fractions(text).forEach((fraction, at) => {
    const k = at % 3;
    axes[k].push(data.low[k] + fraction * (data.high[k] - data.low[k]));
  });
  return { x: axes[0], y: axes[1], z: axes[2] };
}

function shades(shading, frame) {
  const [low, high] = shading.range;
  const text = shading.frames[Math.min(frame, shading.frames.length - 1)];
  return fractions(text).map((fraction) => low + (fraction || 0) * (high - low));
}

function colorScale(shading, y) {
  const title = { text: shading.label, side: "right", font: { color: data.ink } };
  const colorbar = { title, y, len: 0.42, thickness: 10, outlinewidth: 0 };
  return { colorscale: shading.scale, cmin: shading.range[0], cmax: shading.range[1], colorbar };
}

// The points at some indices. An index of -1 breaks a line.
function pick({ x, y, z }, indices) {
  const from = (axis) => indices.map((index) => axis[index] ?? NaN);
  return { x: from(x), y: from(y), z: from(z) };
}

function surfaceTraces(surface, color, opacity) {
  if (!surface) return [];
  const vertices = points(surface.vertices);
  const [i, j, k] = surface.triangles;
  const lighting = { ambient: 0.92, diffuse: 0.3, specular: 0, facenormalsepsilon: 0 };
  const edges = pick(
    vertices,
    surface.edges.flatMap(([from, to]) => [from, to, -1]),
  );
  return [
    { type: "mesh3d", ...vertices, i, j, k, color, opacity, lighting, flatshading: true },
    { type: "scatter3d", mode: "lines", ...edges, line: { color: data.faint, width: 2 } },
  ].map((trace) => ({ ...trace, hoverinfo: "skip" }));
}

function fieldTraces(cut, frame) {
  if (!data.field) return [];
  const corner = (k) => Array.from({ length: cut.x.length / 3 }, (_, at) => 3 * at + k);
  return [
    {
      type: "mesh3d",
      ...cut,
      i: corner(0),
      j: corner(1),
      k: corner(2),
      intensity: shades(data.field, frame),
      ...colorScale(data.field, 0.75),
      lighting: { ambient: 1, diffuse: 0, specular: 0 },
      hovertemplate: "%{intensity:.4g}<extra></extra>",
    },
  ];
}

function particleTraces(trails, frame) {
  const color = data.colors
    ? shades(data.colors, frame)
    : data.ids.map((_, at) => data.palette[at % data.palette.length]);
  const scale = data.colors ? colorScale(data.colors, 0.27) : {};
  const now = data.times[frame];
  const since = now - TRAIL_SHARE * (data.times.at(-1) - data.times[0]);
  const rows = data.trailTimes.flatMap((time, row) => (since <= time && time <= now ? [row] : []));
  const lines = trails.map((trail) => {
    const indices = rows.flatMap((row) => (trail.jumps.has(row) ? [-1, row] : [row]));
    const line = {
      ...scale,
      width: 3,
      showscale: false,
      color: indices.map(() => color[trail.particle]),
    };
    return {
      type: "scatter3d",
      mode: "lines",
      ...pick(trail.points, indices),
      line,
      hoverinfo: "skip",
    };
  });
  const size = Math.min(6, Math.max(1.5, 11 / data.ids.length ** 0.21));
  const dots = {
    type: "scatter3d",
    mode: "markers",
    ...points(data.positions[frame]),
    text: data.ids,
    marker: { ...scale, color, size },
    hovertemplate: "particle %{text}<br>%{x:.4g}, %{y:.4g}, %{z:.4g}<extra></extra>",
  };
  return [...lines, dots];
}

function sceneLayout() {
  const sizes = data.high.map((high, k) => high - data.low[k]);
  const [x, y, z] = sizes.map((size) => (1.9 * size) / Math.hypot(...sizes));
  const [azimuth, elevation] = data.view.map((degrees) => (degrees * Math.PI) / 180);
  const tilt = Math.max(-1.57, Math.min(1.57, elevation)); // straight down has no "up"
  const level = 2.5 * Math.cos(tilt);
  const eye = {
    x: level * Math.cos(azimuth),
    y: level * Math.sin(azimuth),
    z: 2.5 * Math.sin(tilt),
  };
  const axis = (k) => ({
    range: [data.low[k] - 0.01 * sizes[k], data.high[k] + 0.01 * sizes[k]],
    title: { text: "xyz"[k], font: { color: data.ink } },
    nticks: 6,
    showbackground: false,
    showspikes: false,
    zeroline: false,
    gridcolor: data.wall,
  });
  const scene = { xaxis: axis(0), yaxis: axis(1), zaxis: axis(2), aspectratio: { x, y, z } };
  Object.assign(scene, { aspectmode: "manual", camera: { eye, center: { x: 0, y: 0, z: -0.1 } } });
  return { scene, font, showlegend: false, uirevision: "kept", margin: { l: 0, r: 0, t: 0, b: 0 } };
}

function drawScene() {
  const still = [
    ...surfaceTraces(data.surface, data.solid, 0.1),
    ...surfaceTraces(data.solids, data.solid, 1),
  ];
  const trails = data.trails.map((each) => ({
    ...each,
    points: points(each.points),
    jumps: new Set(each.jumps),
  }));
  const cut = points(data.cut);
  const layout = sceneLayout();
  const last = data.times.length - 1;
  let timer = null;
  let isDragging = false;

  function show() {
    const frame = slider.valueAsNumber;
    clock.value = `t = ${Number(data.times[frame].toPrecision(4))}`;
    Plotly.react(
      view,
      [...still, ...fieldTraces(cut, frame), ...particleTraces(trails, frame)],
      layout,
      config,
    );
  }

  // Redrawing in the middle of a drag would reset the camera.
  function tick() {
    if (isDragging) return;
    slider.value = (slider.valueAsNumber + 1) % (last + 1);
    show();
  }

  play.onclick = () => {
    timer = timer ? clearInterval(timer) : setInterval(tick, (1000 * PLAY_SECONDS) / (last + 1));
    play.textContent = timer ? "Pause" : "Play";
  };
  view.addEventListener("pointerdown", () => (isDragging = true), true);
  window.addEventListener("pointerup", () => (isDragging = false), true);
  Object.assign(slider, { max: last, value: data.opening, oninput: show });
  controls.hidden = false;
  show();
}

function drawCurves() {
  const traces = data.curves.map(({ name, values }) => ({
    name,
    x: data.times,
    y: values,
    mode: "lines",
  }));
  const axis = { gridcolor: data.wall, zeroline: false };
  Plotly.newPlot(
    view,
    traces,
    {
      font,
      colorway: data.palette,
      showlegend: data.hasLegend,
      margin: { t: 30 },
      xaxis: { ...axis, title: { text: "time" }, rangeslider: { thickness: 0.08 } },
      yaxis: axis,
    },
    config,
  );
}

if (data.curves) drawCurves();
else drawScene();
