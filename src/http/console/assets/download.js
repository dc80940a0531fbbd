// Saves all the matches of a search as a file.

import { call, send } from "./api.js";
import { html } from "./dom.js";

/** Keeps each request well under the service's limit, even with the longest ids. */
const IDS_IN_A_REQUEST = 10_000;
const EXTENSIONS = { csv: "csv", sdf: "sdf", smiles: "smi", jsonl: "jsonl" };

/** Resolves to false if the result was partial, which the file's name then says too. */
export async function downloadMatches(request, format) {
  const { ids, distances, status } = await call("v1/search", request);
  const parts = format === "csv" ? table(ids, distances) : await records(ids, format);
  const href = URL.createObjectURL(new Blob(parts));
  const name = status === "ok" ? "matches" : "matches-partial";
  html("a", { href, download: `${name}.${EXTENSIONS[format]}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
  return status === "ok";
}

async function records(ids, format) {
  const parts = [];
  for (let start = 0; start < ids.length; start += IDS_IN_A_REQUEST) {
    const response = await send("console/download", { format, ids: ids.slice(start, start + IDS_IN_A_REQUEST) });
    parts.push(await response.blob());
  }
  return parts;
}

function table(ids, distances) {
  const rows = ids.map((id, at) => (distances ? `${cell(id)},${distances[at]}\n` : `${cell(id)}\n`));
  return [distances ? "id,distance\n" : "id\n", rows.join("")];
}

/** An apostrophe keeps a spreadsheet from running an id as a formula. */
function cell(text) {
  const safe = /^(\s*[=+\-@]|[\t\r])/.test(text) && !/^[+-]\d+$/.test(text) ? `'${text}` : text;
  return /[",;\t\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}
