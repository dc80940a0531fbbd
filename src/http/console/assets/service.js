// The service view, and the summary in the header.

import { call, send } from "./api.js";
import { byId, counted, html, notice, number } from "./dom.js";

function bytes(count) {
  const power = Math.min(Math.floor(Math.log2(count || 1) / 10), 3);
  return `${(count / 1024 ** power).toFixed(power ? 1 : 0)} ${["B", "KiB", "MiB", "GiB"][power]}`;
}

const tile = ([name, value]) =>
  html("div", { class: "tile" }, html("dt", { class: "hint" }, name), html("dd", { class: "count" }, value));

function table(title, names, rows) {
  const row = (tag) => (cells) => html("tr", {}, cells.map((cell) => html(tag, {}, cell)));
  return [html("h2", {}, title), html("table", {}, row("th")(names), rows.map(row("td")))];
}

const LINKS = html(
  "p", { class: "hint" },
  html("a", { href: "metrics" }, "Metrics"), " · ", html("a", { href: "openapi.json" }, "The API"),
);
const report = html("div", { class: "narrow" });
byId("service-view").append(report, LINKS);

function show(stats, unready) {
  const missing = stats.missing_shards;
  const size = counted(stats.graphs, stats.contents === "molecules" ? "molecule" : "graph");
  byId("summary").textContent = missing.length > 0 ? `At least ${size}` : size;
  const tiles = [
    ["State", unready ? "Not ready" : "Ready"],
    [stats.directed ? "Directed graphs" : "Graphs", number(stats.graphs)],
    ["Graph memory", bytes(stats.graph_bytes)],
    ["Index memory", bytes(stats.index_bytes)],
    ["Version", stats.version],
  ];
  const shards = stats.by_shard.map((shard) => [
    `${shard.shard}`, number(shard.graphs), bytes(shard.graph_bytes), bytes(shard.index_bytes),
  ]);
  const networks = Object.entries(stats.networks).map(([name, network]) => [
    name, number(network.vertices), number(network.edges), number(network.types),
    `${bytes(network.index_bytes)}${network.fully_indexed ? "" : " (partial)"}`,
  ]);
  report.replaceChildren(
    ...(unready ? [notice("warning", unready)] : []),
    ...(missing.length > 0 ? [notice("warning", `No answer from shards ${missing.join(", ")}.`)] : []),
    html("dl", { class: "tiles" }, tiles.map(tile)),
    ...table("Shards", ["Shard", "Graphs", "Graph memory", "Index memory"], shards),
    ...(networks.length > 0 ? table("Networks", ["Name", "Vertices", "Edges", "Types", "Index"], networks) : []),
  );
}

/** Resolves to the service's statistics, or to undefined if it would not give them. */
export async function refreshService() {
  const unready = send("readyz").then(() => undefined, (error) => error.message);
  try {
    const stats = await call("v1/stats");
    show(stats, await unready);
    return stats;
  } catch (error) {
    byId("summary").textContent = error.code === "unauthorized" ? "Needs a token" : "Not ready";
    report.replaceChildren(notice("error", error.message));
    return undefined;
  }
}
