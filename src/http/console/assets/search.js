// The search view: reads the query as it is typed, and shows pages of its matches.

import { call } from "./api.js";
import { byId, counted, html, notice, numberIn } from "./dom.js";
import { downloadMatches } from "./download.js";
import { Gallery, PAGE_SIZE, card, describe, draw, isExcerpt, remarksOn } from "./gallery.js";

const TYPING_PAUSE_MS = 90;
const CHEMICAL_EXAMPLES = [
  ["Benzene ring", "c1ccccc1"],
  ["Amide", "C(=O)N"],
  ["Carboxylic acid", "C(=O)[OX2H]"],
  ["Halide", "[#6][F,Cl,Br,I]"],
];
const PLAIN_EXAMPLES = [
  ["Any path", '{"vertices": [null, null, null], "edges": [[0, 1], [1, 2]]}'],
  ["Any triangle", '{"vertices": [null, null, null], "edges": [[0, 1], [1, 2], [2, 0]]}'],
];

const gallery = new Gallery(byId("search-results"), (step) => {
  gallery.run((signal) => showPage({ ...shown, page: shown.page + step }, signal));
});

/** The search on show: its `request`, its `page`, and the cursor of each page so far. */
let shown;
let typingTimer;
let noun = ["graph"];

function optionsOf(kind) {
  if (kind === "similar") return { max_distance: numberIn("max-distance"), nearest: numberIn("nearest") };
  if (kind !== "subgraph") return {};
  return { induced: byId("induced").checked, missing_edges: numberIn("missing-edges") || undefined };
}

export function search() {
  clearTimeout(typingTimer);
  for (const row of document.querySelectorAll("[data-kind]")) {
    row.hidden = row.dataset.kind !== byId("kind").value;
  }
  const text = byId("query").value;
  // With no query the collection is browsed, since every graph contains the empty one.
  const isBrowsing = text.trim() === "";
  const kind = isBrowsing ? "subgraph" : byId("kind").value;
  byId("download").disabled = true;
  return gallery.run(async (signal) => {
    const typed = { text, kind, format: byId("format").value || undefined };
    const { graph, picture, warnings } = await call("console/query", typed, signal).catch((error) => {
      if (!signal.aborted) showQuery(undefined, error.code === "invalid_graph");
      throw error;
    });
    showQuery(isBrowsing ? undefined : picture, false);
    const request = { kind, graph, ...(!isBrowsing && optionsOf(kind)), timeout_ms: numberIn("timeout") };
    await showPage({ request, warnings, isBrowsing, page: 0, cursors: [undefined] }, signal);
  });
}

function showQuery(picture, isInvalid) {
  byId("query").ariaInvalid = `${isInvalid}`;
  byId("query-picture").hidden = !picture;
  byId("query-picture").replaceChildren(picture ? draw(picture) : "");
}

async function showPage(wanted, signal) {
  const { request, warnings, isBrowsing, page, cursors } = wanted;
  const started = performance.now();
  const paging = { limit: PAGE_SIZE, after: cursors[page], mappings: true };
  const result = await call("v1/search", { ...request, ...paging }, signal);
  const count = counted(result.count, ...(isBrowsing ? noun : ["match", "matches"]));
  const time = `in ${Math.ceil(performance.now() - started)} ms`;
  gallery.showCount(result.status === "partial" ? `At least ${count}` : count, isBrowsing ? "" : time);
  const isEmpty = isBrowsing && result.count === 0 && result.status === "ok";
  const invitation = notice("ok", "Nothing is stored yet. ", html("a", { href: "#load" }, "Load a file"), ".");
  const remarks = remarksOn({ ...result, warnings: [...warnings, ...(result.warnings ?? [])] });
  gallery.showNotices(isEmpty ? [invitation] : remarks);

  const ids = result.ids ?? [];
  const matches = ids.map((id, at) => [id, result.mappings?.[at] ?? []]);
  const pictures = await call("console/matches", { graph: request.graph, kind: request.kind, matches }, signal);
  const unit = request.kind === "similar" ? "edit" : "missing edge";
  const cards = pictures.map((picture, at) => {
    const notes = [
      result.distances && counted(result.distances[at], unit),
      picture && isExcerpt(picture) && "excerpt",
    ];
    return card(picture, ids[at], notes.filter(Boolean).join(", "), () => showDetail(ids[at], picture));
  });
  cursors[page + 1] = result.next;
  shown = wanted;
  gallery.showPage(cards, page, Boolean(result.next));
  byId("download").disabled = result.count === 0;
}

function showDetail(id, picture) {
  if (!picture) return;
  const dialog = byId("detail");
  byId("detail-title").textContent = id;
  byId("detail-facts").textContent = describe(picture);
  byId("detail-picture").replaceChildren(draw(picture));
  dialog.returnValue = "";
  dialog.onclose = () => {
    if (dialog.returnValue) useStored(id, dialog.returnValue === "similar" ? "similar" : byId("kind").value);
  };
  dialog.showModal();
}

export function searchFor(text, kind) {
  byId("query").value = text;
  byId("kind").value = kind;
  byId("format").value = "";
  location.hash = "search";
  return search();
}

function useStored(id, kind) {
  clearTimeout(typingTimer);
  return gallery.run(async (signal) => searchFor(await call("console/stored", id, signal), kind));
}

/** Suits the wording, the examples and the downloads to what the collection holds. */
export function adaptSearch(contents) {
  const isChemical = contents === "molecules";
  noun = [isChemical ? "molecule" : "graph"];
  byId("query").placeholder = isChemical ? "SMILES, SMARTS or a molfile" : "A graph in JSON, gSpan or any other format";
  const chip = ([name, text]) => html("button", { type: "button", click: () => searchFor(text, "subgraph") }, name);
  byId("examples").replaceChildren(...(isChemical ? CHEMICAL_EXAMPLES : PLAIN_EXAMPLES).map(chip));
  for (const option of document.querySelectorAll("[data-molecules]")) option.hidden = option.disabled = !isChemical;
}

byId("search-form").addEventListener("input", () => {
  clearTimeout(typingTimer);
  typingTimer = setTimeout(search, TYPING_PAUSE_MS);
});

byId("stored-form").addEventListener("submit", (event) => {
  event.preventDefault();
  useStored(byId("stored-id").value, byId("kind").value);
});

byId("download-form").addEventListener("submit", async (event) => {
  event.preventDefault();
  const button = byId("download");
  if (button.ariaDisabled === "true") return;
  button.ariaDisabled = "true";
  try {
    const isWhole = await downloadMatches(shown.request, byId("download-format").value);
    if (!isWhole) gallery.addNotice("warning", "The download is a partial result. There may be more matches.");
  } catch (error) {
    gallery.addNotice("error", `The download failed: ${error.message}`);
  }
  button.ariaDisabled = "false";
});
