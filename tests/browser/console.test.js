// The console as a person uses it. Start these with tests/browser/run.

const assert = require("node:assert/strict");
const { readFileSync } = require("node:fs");
const { test } = require("node:test");
const { example, screenshot, serve, until, withConsole } = require("./support.js");

const count = (page) => () => page.locator("#search-results .count").innerText();
const titles = (page) => () => page.locator("#search-results .card bdi").allTextContents();
const notices = (page) => () => page.locator("#search-results .notices").innerText();
// By the whole name: a part of one may be in a card too, as "Mine" is in dopamine.
const button = (page, name) => page.getByRole("button", { name, exact: true });
const link = (page, name) => page.locator("nav").getByRole("link", { name, exact: true });

async function post(url, route, body) {
  const request = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  return (await fetch(url + route, request)).json();
}

async function download(page, format) {
  await page.selectOption("#download-format", format);
  const [file] = await Promise.all([page.waitForEvent("download"), page.click("#download")]);
  return readFileSync(await file.path(), "utf8");
}

/** Types a query, and waits for the first page that the API gives for it. */
async function find(page, url, text, query) {
  const { ids } = await post(url, "/v1/search", query);
  assert.ok(ids.length > 0);
  await page.fill("#timeout", "");
  await page.fill("#query", text);
  await until(count(page), new RegExp(`^${ids.length} match`));
  await until(titles(page), ids.slice(0, 24));
  return ids;
}

test("one command leads from an SD file to highlighted matches", async (t) => {
  const url = await serve(t, ["--load", example("molecules.sdf")]);
  await withConsole(url, async (page) => {
    await until(count(page), /^\d+ molecules/);
    const ids = await find(page, url, "c1ccccc1", { graph: { smiles: "c1ccccc1" } });
    const marks = (card) => ["circle.mark", "path.mark"].map((part) => card.querySelectorAll(part).length);
    for (const card of await page.locator(".card").all()) assert.deepEqual(await card.evaluate(marks), [6, 6]);
    assert.equal(await download(page, "csv"), `id\n${ids.join("\n")}\n`);
    assert.equal((await download(page, "sdf")).split("$$$$\n").length, ids.length + 1);

    await page.fill("#query", "c1ccccc");
    await until(notices(page), /ring/);
    assert.deepEqual(await titles(page)(), []);
    await find(page, url, "[OX2H][#6]", { graph: { smarts: "[OX2H][#6]" } });
    const [first, second] = readFileSync(example("molecules.sdf"), "utf8").split("$$$$\n");
    await find(page, url, [first, second].join("$$$$\n"), { graph: { molfile: first } });
    await until(notices(page), /only the first graph/);
  });
});

test("the keyboard reaches pages, details and stored graphs", async (t) => {
  const url = await serve(t, ["--load", example("molecules.smi")]);
  await withConsole(url, async (page) => {
    await find(page, url, "C(=O)N", { graph: { smiles: "C(=O)N" } });
    await screenshot(page, "molecules");

    await page.focus("#token-open");
    await page.keyboard.press("/");
    await page.keyboard.type("C");
    const { ids } = await post(url, "/v1/search", { graph: { smiles: "C" } });
    await until(titles(page), ids.slice(0, 24));
    await button(page, "Next").press("Enter");
    await until(titles(page), ids.slice(24, 48));
    await button(page, "Previous").press("Enter");
    await until(titles(page), ids.slice(0, 24));

    await page.locator(".card").first().press("ArrowRight");
    await page.keyboard.press("Enter");
    await until(() => page.innerText("#detail-title"), ids[1]);
    await screenshot(page, "detail");
    await page.keyboard.press("Tab");
    await page.keyboard.press("Enter");
    await until(() => page.locator(".card").first().locator("span").innerText(), "0 edits");
    assert.equal(await page.inputValue("#kind"), "similar");

    await page.selectOption("#kind", "exact");
    await page.fill("#stored-id", ids[5]);
    await page.press("#stored-id", "Enter");
    await until(titles(page), [ids[5]]);
    await page.fill("#stored-id", "no such molecule");
    await page.press("#stored-id", "Enter");
    await until(notices(page), /no graph has the id "no such molecule"/);
  });
});

test("the search that typing left waiting does not replace a later choice", async (t) => {
  const url = await serve(t, ["--load", example("molecules.smi")]);
  await withConsole(url, async (page) => {
    await find(page, url, "c1ccccc1", { graph: { smiles: "c1ccccc1" } });
    await page.clock.install();
    await page.clock.pauseAt(Date.now() + 3_600_000);
    await page.route("**/console/stored", async (route) => {
      await page.clock.runFor(1_000);
      await route.continue();
    });
    await page.selectOption("#kind", "exact");
    await page.fill("#stored-id", "tryptophan");
    await page.press("#stored-id", "Enter");
    await until(titles(page), ["tryptophan"]);
  });
});

test("a mined pattern leads to as many matches as its support", async (t) => {
  const network = `shop=${example("network.txt")}`;
  const url = await serve(t, ["--load", example("molecules.smi"), "--network", network]);
  await withConsole(url, async (page) => {
    await link(page, "Patterns").click();
    await button(page, "Mine").click();
    const first = page.locator("#pattern-results .card").first();
    const [support] = (await first.locator("span").innerText()).match(/\d+/);
    await screenshot(page, "patterns");
    await first.click();
    await until(count(page), new RegExp(`^${support} matches`));

    await link(page, "Service").click();
    await until(() => page.innerText("#service-view"), /State\s+Ready[^]*shop\s+20\s+26/);
    await screenshot(page, "service");
  }, { colorScheme: "dark" });
});

test("a dropped file is loaded, and its markup stays text", async (t) => {
  const url = await serve(t, ["--directed"]);
  const ids = ["<img src=x onerror=alert(1)>", "</svg><script>alert(2)</script>", "=1+1", ".."];
  const label = '<b x="y">&amp;';
  const graph = { vertices: [label, "B", "C"], edges: [[0, 1, label], [1, 0, "x"], [1, 2], [2, 2, "again"]] };
  const lines = [...ids.map((id) => JSON.stringify({ id, graph })), "<i>broken</i>"];
  await withConsole(url, async (page) => {
    await page.getByRole("link", { name: "Load a file" }).click();
    await page.locator("#drop-zone").waitFor();
    const dataTransfer = await page.evaluateHandle((text) => {
      const transfer = new DataTransfer();
      transfer.items.add(new File([text], "<u>name.jsonl"));
      return transfer;
    }, lines.join("\n"));
    await page.dispatchEvent("#drop-zone", "drop", { dataTransfer });
    await until(() => page.innerText("#loads"), /<u>name.jsonl: 4 graphs loaded, 1 record skipped[^]*line 5/);
    await page.setInputFiles("#files", example("graphs.jsonl"));
    await until(() => page.innerText("#loads"), /graphs.jsonl: \d+ graphs loaded\./);
    await screenshot(page, "load");

    await link(page, "Search").click();
    await button(page, "Any path").click();
    await page.locator(".card .mark").first().waitFor({ state: "attached" });
    await screenshot(page, "graphs");
    const query = { vertices: [label, null], edges: [[0, 1]] };
    assert.deepEqual((await find(page, url, JSON.stringify(query), { graph: query })).sort(), ids.toSorted());
    assert.equal(await page.locator(".card g > title").first().textContent(), label);
    assert.equal(await page.locator(".card path.mark").count(), ids.length);
    assert.equal(await page.locator("main :is(img, script, b, i, u)").count(), 0);
    assert.match(await download(page, "csv"), /^'=1\+1$/m);
    await screenshot(page, "markup");
  });
});

test("a partial result says so", async (t) => {
  const url = await serve(t, []);
  // No odd cycle fits a bipartite graph, but a search takes far too long to find that out.
  const range = (length) => Array.from({ length }, (_, at) => at);
  const across = range(60).flatMap((left) => [1, 2, 5, 11, 17, 29, 37].map((step) => [left, 60 + ((left + step) % 60)]));
  await post(url, "/v1/updates", { op: "put", id: "bipartite", graph: { vertices: Array(120).fill("A"), edges: across } });
  const cycle = { vertices: Array(41).fill("A"), edges: range(41).map((at) => [at, (at + 1) % 41]) };
  await withConsole(url, async (page) => {
    await until(() => page.locator(".card span").innerText(), "excerpt");
    await page.fill("#timeout", "1");
    await page.fill("#query", JSON.stringify(cycle));
    await until(count(page), /^At least 0 matches/);
    await until(notices(page), /^Partial result/);
    await screenshot(page, "partial");
  });
});

test("a token is asked for, and a read-only one cannot load", async (t) => {
  const tokens = { GRAPHSIEVE_ACCESS_READ_TOKEN: "reader", GRAPHSIEVE_ACCESS_WRITE_TOKEN: "writer" };
  const url = await serve(t, ["--load", example("molecules.smi")], tokens);
  await withConsole(url, async (page) => {
    for (const token of ["wrong", "reader"]) {
      await page.fill("#token", token);
      await page.press("#token", "Enter");
      await until(token === "wrong" ? notices(page) : count(page), /token is not one|^\d+ molecules/);
    }
    await page.reload();
    await until(count(page), /^\d+ molecules/);
    await screenshot(page, "narrow");
    await page.setInputFiles("#files", example("molecules.smi"));
    await until(() => page.innerText("#loads"), /read-only/);
  }, { viewport: { width: 420, height: 900 } });
});
