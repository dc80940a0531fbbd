// Pages of pictures, with a count above them and room for errors and warnings.

import { counted, html, notice, number } from "./dom.js";
import { drawGraph } from "./draw-graph.js";
import { drawMolecule } from "./draw-molecule.js";

export const PAGE_SIZE = 24;

export function draw(picture) {
  const drawing = picture.chemical ? drawMolecule(picture) : drawGraph(picture);
  drawing.setAttribute("aria-label", describe(picture));
  return drawing;
}

export const isExcerpt = (picture) =>
  picture.vertices.length < picture.all_vertices || picture.edges.length < picture.all_edges;

export function describe(picture) {
  const [vertices, edges] = picture.chemical ? [["atom"], ["bond"]] : [["vertex", "vertices"], ["edge"]];
  const size = `${counted(picture.all_vertices, ...vertices)}, ${counted(picture.all_edges, ...edges)}`;
  const shown = `${number(picture.vertices.length)} and ${number(picture.edges.length)} of them shown`;
  return isExcerpt(picture) ? `${size}; ${shown}` : size;
}

/** `picture` is null for a graph that no longer exists. */
export function card(picture, title, note, open) {
  const drawing = picture ? draw(picture) : html("span", { class: "hint" }, "Deleted since the search");
  const caption = [html("bdi", { title }, title), html("span", { class: "hint" }, note)];
  return html("button", { type: "button", class: "card", click: open }, drawing, caption);
}

/** What a person should know about a result, beside its matches. */
export function remarksOn({ status, undecided, missing_shards: missing, warnings = [] }) {
  const causes = [
    undecided > 0 && `${counted(undecided, "graph")} undecided at the time limit`,
    missing?.length > 0 && `no answer from shards ${missing.join(", ")}`,
  ];
  const cause = causes.filter(Boolean).join("; ") || "the search stopped early";
  const partial = status === "partial" ? [`Partial result: ${cause}. There may be more.`] : [];
  return [...partial, ...warnings].map((text) => notice("warning", text));
}

export class Gallery {
  #count;
  #range = html("span");
  #notices = html("div", { class: "notices" });
  #cards = html("div", { class: "cards", keydown: (event) => this.#moveFocus(event) });
  #previous;
  #next;
  #pager;
  #running = new AbortController();

  /** `turn` is called with -1 or 1 when the reader asks for another page. */
  constructor(root, turn) {
    // A button that is really disabled would drop the keyboard's focus on the last page.
    const button = (text, step) => {
      const click = ({ target }) => target.ariaDisabled !== "true" && !this.#isBusy && turn(step);
      return html("button", { type: "button", click }, text);
    };
    [this.#previous, this.#next] = [button("Previous", -1), button("Next", 1)];
    this.#pager = html("div", { class: "pager inline", hidden: "" }, this.#range, this.#previous, this.#next);
    this.#count = root.querySelector(".count");
    this.#count.after(this.#pager);
    root.append(this.#notices, this.#cards);
  }

  get #isBusy() {
    return this.#cards.ariaBusy === "true";
  }

  /** Runs `task` in place of any that is running, and shows its error if it fails. */
  async run(task) {
    this.#running.abort();
    this.#running = new AbortController();
    const { signal } = this.#running;
    this.#cards.ariaBusy = "true";
    try {
      await task(signal);
    } catch (error) {
      if (signal.aborted) return;
      this.showCount("");
      this.showNotices([notice("error", error.message)]);
      this.showPage([], 0, false);
    }
    if (!signal.aborted) this.#cards.ariaBusy = "false";
  }

  showCount(text, aside = "") {
    this.#count.replaceChildren(text, " ", html("small", {}, aside));
  }

  showNotices(notices) {
    this.#notices.replaceChildren(...notices);
  }

  addNotice(kind, text) {
    this.#notices.append(notice(kind, text));
  }

  showPage(cards, page, hasNext) {
    this.#cards.replaceChildren(...cards);
    this.#range.textContent = `${number(page * PAGE_SIZE + 1)}–${number(page * PAGE_SIZE + cards.length)}`;
    this.#previous.ariaDisabled = `${page === 0}`;
    this.#next.ariaDisabled = `${!hasNext}`;
    this.#pager.hidden = page === 0 && !hasNext;
  }

  #moveFocus(event) {
    const cards = [...this.#cards.children];
    const columns = cards.filter((other) => other.offsetTop === cards[0].offsetTop).length;
    const step = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -columns, ArrowDown: columns }[event.key];
    const next = !event.altKey && cards[cards.indexOf(event.target) + step];
    if (next) {
      event.preventDefault();
      next.focus();
    }
  }
}
