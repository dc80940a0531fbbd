// Draws a plain graph: a disc for each vertex, coloured by its label, and lines or arrows between.

import { canvas, svg } from "./dom.js";

const EDGE = 10;
/** Leaves room for a word and an arrow. */
const EDGE_WITH_WORD = 14;
const RADIUS = 2.5;
/** How far apart parallel edges bow. */
const BOW = 5;
/** With more edges than this, only the marked ones show their labels. */
const MOST_EDGE_LABELS = 30;

export function drawGraph({ vertices, edges, directed }) {
  const scale = edges.some((edge) => edge.label.length > 2) ? EDGE_WITH_WORD : EDGE;
  const spots = vertices.map((vertex) => ({ ...vertex, x: vertex.x * scale, y: vertex.y * scale }));
  const curves = routeEdges(edges, spots, directed);
  const isLabelled = (curve) => curve.label && (curve.marked || curves.length <= MOST_EDGE_LABELS);
  const markSpot = ({ x, y }) => svg("circle", { class: "mark", cx: x, cy: y, r: RADIUS + 1.2 });
  const drawCurve = ({ d, marked, label }) =>
    svg("path", { class: marked ? "edge marked" : "edge", d }, svg("title", {}, label));
  const drawLabel = ({ middle, label }) =>
    svg("text", { class: "edge-label", x: middle.x, y: middle.y + 0.7 }, shortened(label, 7));
  return canvas(
    "diagram", [...spots, ...curves.map((curve) => curve.middle)], RADIUS + 2, [42, 28],
    curves.filter((curve) => curve.marked).map(({ d }) => svg("path", { class: "mark", d })),
    spots.filter((spot) => spot.marked).map(markSpot),
    curves.map(drawCurve),
    curves.filter(isLabelled).map(drawLabel),
    directed && curves.map(drawArrow),
    spots.map(drawSpot),
  );
}

function shortened(label, most) {
  const characters = [...label];
  return characters.length > most ? `${characters.slice(0, most - 1).join("")}…` : label;
}

/** A curve for each distinct edge. Edges between the same two vertices fan out. */
function routeEdges(edges, spots, directed) {
  const bundles = new Map();
  for (const edge of edges) {
    const ends = `${Math.min(edge.from, edge.to)} ${Math.max(edge.from, edge.to)}`;
    if (!bundles.has(ends)) bundles.set(ends, new Map());
    bundles.get(ends).set(`${directed && edge.from < edge.to} ${edge.label}`, edge);
  }
  return [...bundles.values()].flatMap((bundle) =>
    [...bundle.values()].map((edge, place) => {
      const bow = (place - (bundle.size - 1) / 2) * BOW * (edge.from < edge.to ? 1 : -1);
      const [from, to] = [spots[edge.from], spots[edge.to]];
      return { ...edge, end: to, ...(from === to ? loop(from, place) : arc(from, to, bow)) };
    }),
  );
}

/** `control` is the point from which the curve arrives. */
function arc(from, to, bow) {
  const length = Math.hypot(to.x - from.x, to.y - from.y) || 1;
  const beside = (offset) => ({
    x: (from.x + to.x) / 2 - ((to.y - from.y) / length) * offset,
    y: (from.y + to.y) / 2 + ((to.x - from.x) / length) * offset,
  });
  const control = beside(bow);
  const d = `M${from.x} ${from.y}Q${control.x} ${control.y} ${to.x} ${to.y}`;
  return { d, control, middle: beside(bow / 2) };
}

function loop({ x, y }, place) {
  const size = 8 + 3 * place;
  const control = { x: x + size * 0.8, y: y - size };
  const d = `M${x} ${y}C${x - size * 0.8} ${y - size} ${control.x} ${control.y} ${x} ${y}`;
  return { d, control, middle: { x, y: y - size * 0.75 } };
}

function drawArrow({ end, control }) {
  const degrees = (Math.atan2(control.y - end.y, control.x - end.x) * 180) / Math.PI;
  const transform = `translate(${end.x} ${end.y}) rotate(${degrees})`;
  return svg("path", { class: "arrow", d: `M${RADIUS} 0l1.6 -0.7v1.4z`, transform });
}

function drawSpot({ x, y, label }) {
  const disc = svg("circle", { class: "vertex", cx: x, cy: y, r: RADIUS });
  const hash = [...label].reduce((sum, character) => (sum * 31 + character.codePointAt(0)) % 9973, 0);
  // Steps of the golden angle keep labels such as 1, 2 and 3 far apart in hue.
  disc.style.setProperty("--hue", (hash * 137.5) % 360);
  const text = shortened(label, 6);
  const size = Math.min(2.9, 7.6 / Math.max([...text].length, 1));
  const caption = svg("text", { x, y: y + size * 0.35, "font-size": size }, text);
  return svg("g", {}, svg("title", {}, label), disc, caption);
}
