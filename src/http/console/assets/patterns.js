// The patterns view: mines the collection, and shows the patterns as pictures.

import { call } from "./api.js";
import { byId, counted, numberIn } from "./dom.js";
import { Gallery, PAGE_SIZE, card, remarksOn } from "./gallery.js";
import { searchFor } from "./search.js";

const bySupport = (a, b) => b.support - a.support;
const bySize = (a, b) => b.graph.edges.length - a.graph.edges.length;
const ORDERS = {
  size: (a, b) => bySize(a, b) || bySupport(a, b),
  support: (a, b) => bySupport(a, b) || bySize(a, b),
};

const gallery = new Gallery(byId("pattern-results"), (step) => {
  gallery.run((signal) => showPage(shownPage + step, signal));
});
let patterns = [];
let shownPage = 0;

async function mine(signal) {
  const support = byId("min-support").value;
  const request = {
    kind: "mine",
    min_support: support.endsWith("%") ? support : Number(support),
    max_edges: numberIn("max-edges"),
    closed: byId("closed").checked,
  };
  patterns = [];
  gallery.showCount("Mining…");
  const result = await call("v1/search", request, signal);
  patterns = result.patterns ?? [];
  const count = counted(patterns.length, "pattern");
  const hint = patterns.length > 0 ? "Choose one to see its matches" : "";
  gallery.showCount(result.status === "partial" ? `At least ${count}` : count, hint);
  gallery.showNotices(remarksOn(result));
  await showSorted(signal);
}

function showSorted(signal) {
  patterns.sort(ORDERS[byId("pattern-order").value]);
  return showPage(0, signal);
}

async function showPage(page, signal) {
  const onPage = patterns.slice(page * PAGE_SIZE, (page + 1) * PAGE_SIZE);
  const pictures = await call("console/patterns", onPage.map((pattern) => pattern.graph), signal);
  const cards = onPage.map(({ id, support, graph }, at) =>
    card(pictures[at], id, `in ${counted(support, "graph")}`, () => showMatches(graph)),
  );
  shownPage = page;
  gallery.showPage(cards, page, patterns.length > (page + 1) * PAGE_SIZE);
}

/** The plain subgraph search, whose count is the pattern's support. */
function showMatches(graph) {
  byId("induced").checked = false;
  byId("missing-edges").value = 0;
  searchFor(JSON.stringify(graph), "subgraph");
}

byId("mine-form").addEventListener("submit", (event) => {
  event.preventDefault();
  gallery.run(mine);
});

byId("pattern-order").addEventListener("change", () => patterns.length > 0 && gallery.run(showSorted));
