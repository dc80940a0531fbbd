// A node on a free loopback port, and a browser tab on its console.

const assert = require("node:assert/strict");
const { spawn } = require("node:child_process");
const { once } = require("node:events");
const { mkdtempSync, rmSync } = require("node:fs");
const { tmpdir } = require("node:os");
const path = require("node:path");
const { createInterface } = require("node:readline");
const { after } = require("node:test");
const { setTimeout: sleep } = require("node:timers/promises");
const { chromium } = require("playwright-core");

/** Long enough for a loaded machine. Nothing waits this long unless a test is failing. */
const PATIENCE_MS = 60_000;

const example = (name) => path.join(__dirname, "../../examples", name);

const browser = chromium.launch({ executablePath: process.env.CHROMIUM, args: ["--disable-gpu", "--disable-quic"] });
after(async () => (await browser).close());

/** Polls until `probe` gives `expected`. */
async function until(probe, expected) {
  const deadline = Date.now() + PATIENCE_MS;
  const check = expected instanceof RegExp ? assert.match : assert.deepEqual;
  for (;;) {
    try {
      return check(await probe(), expected);
    } catch (error) {
      if (Date.now() > deadline) throw error;
      await sleep(25);
    }
  }
}

/** Starts `graphsieve serve` for the length of a test, and resolves to its URL once it is ready. */
async function serve(test, flags, settings = {}) {
  const cwd = mkdtempSync(path.join(tmpdir(), "graphsieve-"));
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith("GRAPHSIEVE_"));
  const env = { ...Object.fromEntries(inherited), XDG_CACHE_HOME: cwd, ...settings };
  const node = spawn(process.env.BINARY, ["serve", "--listen", "127.0.0.1:0", ...flags], { cwd, env });
  const ended = once(node, "close");
  test.after(async () => {
    node.kill("SIGKILL");
    await ended;
    rmSync(cwd, { recursive: true });
  });
  const log = [];
  const url = await new Promise((resolve, reject) => {
    ended.then(() => reject(new Error(`the node ended:\n${log.join("\n")}`)));
    createInterface(node.stderr).on("line", (line) => {
      log.push(line);
      if (line.includes("listening")) resolve(line.match(/http:\/\/[\d.:]+/)[0]);
    });
  });
  await until(async () => (await fetch(`${url}/readyz`)).status, 200);
  return url;
}

/** Runs `use` on the console, and fails on a script error, a broken policy or a request elsewhere. */
async function withConsole(url, use, options = {}) {
  const page = await (await browser).newPage({ viewport: { width: 1160, height: 700 }, ...options });
  page.setDefaultTimeout(PATIENCE_MS);
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.stack));
  page.on("console", (message) => {
    const isRefusal = message.text().startsWith("Failed to load resource");
    if (message.type() === "error" && !isRefusal) faults.push(message.text());
  });
  page.on("request", (request) => request.url().startsWith(url) || faults.push(request.url()));
  try {
    await page.goto(url);
    await use(page);
  } finally {
    await page.close();
    assert.deepEqual(faults, []);
  }
}

const screenshot = (page, name) => page.screenshot({ path: path.join(process.env.SCREENSHOTS, `${name}.png`) });

module.exports = { example, screenshot, serve, until, withConsole };
