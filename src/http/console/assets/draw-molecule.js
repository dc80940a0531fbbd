// Draws a skeletal formula: bare carbons, other atoms by symbol, double bonds inside their rings, and wedges.

import { canvas, svg } from "./dom.js";

const BOND = 10;
const BOND_GAP = 1.8;
/** How far from an atom's symbol its bonds end. */
const CLEARANCE = 3.2;
/** Half the width of a wedge at its wide end. */
const WEDGE = 1.3;
const HASH_LINES = 6;
const LARGEST_RING = 8;
const COLOURS = new Map([
  ["N", "blue"], ["O", "red"], ["F", "green"], ["Cl", "green"],
  ["S", "ochre"], ["P", "ochre"], ["Br", "violet"], ["I", "violet"],
]);

export function drawMolecule({ vertices, edges }) {
  const atoms = vertices.map((atom) => ({ ...atom, x: atom.x * BOND, y: atom.y * BOND, links: [] }));
  const bonds = edges.map((bond) => ({ ...bond, from: atoms[bond.from], to: atoms[bond.to] }));
  for (const bond of bonds) {
    bond.from.links.push({ bond, atom: bond.to });
    bond.to.links.push({ bond, atom: bond.from });
  }
  for (const atom of atoms) atom.written = isWritten(atom);
  const markBond = ({ from, to }) => svg("path", { class: "mark", d: line(from, to) });
  const markAtom = ({ x, y, written }) => svg("circle", { class: "mark", cx: x, cy: y, r: written ? 4 : 2.2 });
  return canvas(
    "formula", atoms, 10, [70, 48],
    bonds.filter((bond) => bond.marked).map(markBond),
    atoms.filter((atom) => atom.marked).map(markAtom),
    bonds.map(drawBond),
    atoms.filter((atom) => atom.written).map(drawAtom),
  );
}

function isWritten({ label, charge, isotope, links }) {
  const isCumulated = links.length === 2 && links.every(({ bond }) => bond.label === "2");
  return label !== "C" || charge !== 0 || isotope !== 0 || links.length === 0 || isCumulated;
}

const line = (from, to) => `M${from.x} ${from.y}L${to.x} ${to.y}`;

function drawBond(bond) {
  const { from, to, label, stereo } = bond;
  const length = Math.hypot(to.x - from.x, to.y - from.y) || 1;
  const [dx, dy] = [(to.x - from.x) / length, (to.y - from.y) / length];
  const end = (atom, offset, inset = 0) => {
    const along = (atom === from ? 1 : -1) * Math.max(inset, atom.written ? CLEARANCE : 0);
    return { x: atom.x + dx * along - dy * offset, y: atom.y + dy * along + dx * offset };
  };
  const path = (style, d) => svg("path", { class: `bond ${style}`, d });
  const stroke = (offset, inset = 0, style = "") => path(style, line(end(from, offset, inset), end(to, offset, inset)));
  const [tip, left, right] = [end(from, 0), end(to, WEDGE), end(to, -WEDGE)];
  if (stereo === "wedge") return path("wedge", `${line(tip, left)}L${right.x} ${right.y}Z`);
  if (stereo === "hash") {
    const toward = (corner, share) => ({ x: tip.x + (corner.x - tip.x) * share, y: tip.y + (corner.y - tip.y) * share });
    const rung = (_, step) => line(toward(left, (step + 1) / HASH_LINES), toward(right, (step + 1) / HASH_LINES));
    return path("hash", Array.from({ length: HASH_LINES }, rung).join(""));
  }
  if (stereo === "either") {
    return [1, -1].map((side) => path("", line(end(from, (side * BOND_GAP) / 2), end(to, (-side * BOND_GAP) / 2))));
  }
  if (label === "1" || label === "1,ar") return stroke(0);
  if (label === "3") return [stroke(-BOND_GAP), stroke(0), stroke(BOND_GAP)];
  if (label !== "2" && label !== "ar") return stroke(0, 0, "dashed");
  const style = label === "ar" ? "dashed" : "";
  const side = innerSide(bond);
  if (side === 0) return [stroke(-BOND_GAP / 2), stroke(BOND_GAP / 2, 0, style)];
  return [stroke(0), stroke(side * BOND_GAP, 1.4, style)];
}

/** The side of a bond's second line: toward its ring, else toward its neighbours, else 0 for neither. */
function innerSide(bond) {
  const { from, to } = bond;
  const sideOf = (atom) => (to.x - from.x) * (atom.y - from.y) - (to.y - from.y) * (atom.x - from.x);
  const isUnsaturated = (atom) => atom.links.some((link) => ["2", "ar"].includes(link.bond.label));
  const ring = ringThrough(bond, isUnsaturated) ?? ringThrough(bond, () => true);
  if (!ring && (from.links.length === 1 || to.links.length === 1) && bond.label === "2") return 0;
  const around = ring ?? [...from.links, ...to.links].map((link) => link.atom);
  return Math.sign(around.reduce((sum, atom) => sum + sideOf(atom), 0)) || 1;
}

/** The atoms of the smallest ring of `allowed` atoms that holds the bond, if there is a small one. */
function ringThrough(bond, allowed) {
  const paths = new Map([[bond.from, [bond.from]]]);
  for (const [atom, path] of paths) {
    if (atom === bond.to) return path;
    for (const link of path.length < LARGEST_RING ? atom.links : []) {
      const isOpen = link.bond !== bond && allowed(link.atom) && !paths.has(link.atom);
      if (isOpen) paths.set(link.atom, [...path, link.atom]);
    }
  }
  return undefined;
}

/** The symbol sits on the atom, with its hydrogens on the side that the bonds leave free. */
function drawAtom({ x, y, label, hydrogens, charge, isotope, links }) {
  const colour = COLOURS.get(label) ?? "";
  const halfWidth = 1.2 * label.length + 0.9;
  const text = (style, dx, dy, ...children) =>
    svg("text", { class: `atom ${style} ${colour}`, x: x + dx, y: y + 2 + dy }, children);
  const small = (content, dy) => svg("tspan", { class: "small", dy }, content);

  const pull = (axis, at) => links.reduce((sum, link) => sum + link.atom[axis] - at, 0);
  const [right, down] = [pull("x", x), pull("y", y)];
  const isStacked = links.length > 1 && Math.abs(down) > 2 * Math.abs(right);
  const isLeft = !isStacked && (links.length ? right > 1 : ["O", "S", "F", "Cl", "Br", "I"].includes(label));
  const count = hydrogens > 0 ? ["H", hydrogens > 1 && small(`${hydrogens}`, 1.3)] : [];
  const sign = charge !== 0 && `${Math.abs(charge) > 1 ? Math.abs(charge) : ""}${charge > 0 ? "+" : "−"}`;

  const onRight = isStacked || isLeft ? [] : count;
  const signRise = onRight[1] ? -3.5 : -2.2;
  return [
    text("", 0, 0, label),
    isotope > 0 && text("before", -halfWidth, 0, small(`${isotope}`, -2.6)),
    hydrogens > 0 && isLeft && text("before", -halfWidth - (isotope ? 4.5 : 0), 0, count),
    hydrogens > 0 && isStacked && text("after", -2.1, down > 0 ? -5 : 5, count),
    (onRight.length > 0 || sign) && text("after", halfWidth, 0, onRight, sign && small(sign, signRise)),
  ];
}
