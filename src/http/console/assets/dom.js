// Makes elements. Children that are strings become text nodes, so nothing is ever read as markup.

export const byId = (id) => document.getElementById(id);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else element.setAttribute(name, value);
  }
  element.append(...children.flat(Infinity).filter((child) => child || child === ""));
  return element;
}

/** An attribute whose value is a function listens for the event of its name. */
export function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** `kind` is ok, warning or error. */
export function notice(kind, ...children) {
  return html("p", { class: `notice ${kind}`, role: kind === "error" ? "alert" : "note" }, children);
}

export const number = (value) => value.toLocaleString("en");

export const counted = (count, one, many = `${one}s`) => `${number(count)} ${count === 1 ? one : many}`;

/** The value of a number field, or undefined if it is blank, which leaves it out of JSON. */
export const numberIn = (id) => (byId(id).value === "" ? undefined : Number(byId(id).value));

/** A picture of the given bounds, which are widened so that a small graph is not drawn huge. */
export function canvas(style, points, margin, [leastWidth, leastHeight], ...children) {
  const span = (values, least) => {
    const [low, high] = values.length ? [Math.min(...values), Math.max(...values)] : [0, 0];
    const size = Math.max(high - low + 2 * margin, least);
    return [(low + high - size) / 2, size];
  };
  const [left, width] = span(points.map((point) => point.x), leastWidth);
  const [top, height] = span(points.map((point) => point.y), leastHeight);
  const viewBox = `${left} ${top} ${width} ${height}`;
  return svg("svg", { class: `picture ${style}`, viewBox, role: "img" }, children);
}
