// The load view: sends files that are chosen, or dropped anywhere on the page.

import { events, upload } from "./api.js";
import { byId, counted, html, notice } from "./dom.js";

async function load(file) {
  const bar = html("progress", { "aria-label": `Loading ${file.name}` });
  const entry = html("div", { class: "notices" }, notice("ok", `Loading ${file.name}`, bar));
  byId("loads").prepend(entry);
  try {
    const { loaded, skipped, warnings, error } = await upload(file, (share) => (bar.value = share || 0));
    const skips = skipped > 0 ? `, ${counted(skipped, "record")} skipped` : "";
    const outcome = `${file.name}: ${counted(loaded, "graph")} loaded${skips}.`;
    const link = html("a", { href: "#search" }, "Search");
    entry.replaceChildren(
      error ? notice("error", `${outcome} Stopped: ${error.message}`) : notice("ok", outcome, " ", link),
      ...warnings.map((warning) => notice("warning", warning)),
    );
    events.dispatchEvent(new Event("changed"));
  } catch (error) {
    entry.replaceChildren(notice("error", `${file.name}: ${error.message}`));
  }
}

/** One after another, so that the later file wins where two hold the same id. */
async function loadAll(files) {
  location.hash = "load";
  for (const file of files) await load(file);
}

byId("choose-files").addEventListener("click", () => byId("files").click());

byId("files").addEventListener("change", ({ target }) => {
  loadAll([...target.files]);
  target.value = "";
});

const carriesFiles = (event) => event.dataTransfer.types.includes("Files");

addEventListener("dragover", (event) => {
  if (!carriesFiles(event)) return;
  event.preventDefault();
  document.body.classList.add("dragging");
});

addEventListener("dragleave", () => document.body.classList.remove("dragging"));

addEventListener("drop", (event) => {
  if (!carriesFiles(event)) return;
  event.preventDefault();
  document.body.classList.remove("dragging");
  const files = [...event.dataTransfer.files];
  // On another view the file may have been meant as a query, and a load cannot be undone.
  const question = `Load ${counted(files.length, "file")}? Each graph replaces any that has its id.`;
  if (!byId("load-view").hidden || confirm(question)) loadAll(files);
});
