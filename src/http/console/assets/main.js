// Starts the console: its views, the token, and keeping up with the service.

import { events, setToken } from "./api.js";
import { byId } from "./dom.js";
import "./load.js";
import "./patterns.js";
import { adaptSearch, search } from "./search.js";
import { refreshService } from "./service.js";

const REFRESH_MS = 3_000;

function showView() {
  const links = [...document.querySelectorAll("nav a")];
  const current = links.find((link) => link.hash === location.hash) ?? links[0];
  for (const link of links) {
    link.ariaCurrent = link === current ? "page" : null;
    byId(`${link.hash.slice(1)}-view`).hidden = link !== current;
  }
}

/** What the collection held when it was last seen: undefined if the service did not say. */
let contents;

/** Searches again only if the old results mean nothing, so that pages do not move under a reader. */
async function refresh(mustSearch) {
  const seen = (await refreshService())?.contents;
  const isNew = seen !== undefined && seen !== contents;
  contents = seen;
  if (isNew) adaptSearch(seen);
  if (isNew || mustSearch) await search();
}

async function keepRefreshing() {
  if (!document.hidden) await refresh(false);
  setTimeout(keepRefreshing, REFRESH_MS);
}

/** The console asks by itself once for each token, so that a refusal does not nag. */
let hasAsked = false;

function askForToken(reason) {
  hasAsked = true;
  byId("token-reason").textContent = `${reason} It is kept until this tab is closed.`;
  byId("token-dialog").returnValue = "";
  byId("token-dialog").showModal();
}

byId("token-open").addEventListener("click", () => askForToken("Enter a token, or nothing to forget it."));

byId("token-dialog").addEventListener("close", ({ target }) => {
  if (target.returnValue === "use") {
    hasAsked = false;
    setToken(byId("token").value.trim());
  }
  byId("token").value = "";
});

events.addEventListener("unauthorized", () => hasAsked || askForToken("The service needs a valid token."));
events.addEventListener("changed", () => refresh(true));
addEventListener("hashchange", showView);

addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target.matches("input, textarea, dialog *")) return;
  event.preventDefault();
  location.hash = "search";
  showView();
  byId("query").select();
  byId("query").focus();
});

showView();
await refresh(true);
setTimeout(keepRefreshing, REFRESH_MS);
