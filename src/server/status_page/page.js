// Whatever comes from the daemon goes into the page as text, never as markup.
"use strict";

const POLL_MS = 2000;
// The headline rate is the mean over about this long.
const RATE_MS = 10_000;
const MAX_BARS = 60;
const PLOT = { left: 56, right: 516, top: 8, bottom: 128 };

const byId = (id) => document.getElementById(id);
const asCount = (number) => Math.round(number).toLocaleString("en");
const asRate = (rate) => (rate > 0 && rate < 10 ? rate.toFixed(1) : asCount(rate));
const asPercent = (share) => `${(100 * share).toFixed(1)}%`;
const asTime = (millis) => new Date(millis).toLocaleTimeString("en-GB");
const asDate = (seconds) => (seconds ? new Date(1000 * seconds).toLocaleString("sv") : "none");
// Rounded down, so that only equals show as 1.
const asSimilarity = (similarity) => (Math.floor(100 * similarity + 1e-6) / 100).toFixed(2);

function asSize(bytes) {
  const power = Math.min(4, Math.floor(Math.log2(Math.max(bytes, 1)) / 10));
  const unit = ["B", "KiB", "MiB", "GiB", "TiB"][power];
  return `${(bytes / 1024 ** power).toFixed(power ? 1 : 0)} ${unit}`;
}

function element(name, text) {
  const made = document.createElement(name);
  made.textContent = text;
  return made;
}

function svgElement(name, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [attribute, value] of Object.entries(attributes)) {
    made.setAttribute(attribute, value);
  }
  made.textContent = text;
  return made;
}

// An unchanged part is left alone, so that a person can select its text.
function fill(id, children) {
  const parent = byId(id);
  const text = children.map((child) => child.textContent).join("");
  if (parent.textContent !== text) {
    parent.replaceChildren(...children);
  }
}

function fillList(id, pairs) {
  fill(id, pairs.flatMap(([name, value]) => [element("dt", name), element("dd", value)]));
}

function ask(path, options = {}) {
  const headers = { Accept: "application/json", ...options.headers };
  const token = sessionStorage.getItem("token");
  if (token) {
    headers.Authorization = `Bearer ${token}`;
  }
  return fetch(path, { ...options, headers, signal: AbortSignal.timeout(10_000) });
}

// What happened between two samples of the totals.
function between(first, last) {
  const records = last.records - first.records;
  const seconds = Math.max(last.time - first.time, 1000) / 1000;
  return {
    time: first.time,
    rate: records / seconds,
    share: records ? (last.duplicates - first.duplicates) / records : 0,
  };
}

function spansOf(samples) {
  const step = Math.ceil(samples.length / MAX_BARS);
  const spans = [];
  for (let first = 0; first < samples.length - 1; first += step) {
    const last = Math.min(first + step, samples.length - 1);
    spans.push(between(samples[first], samples[last]));
  }
  return spans;
}

function roundUp(value) {
  const unit = 10 ** Math.floor(Math.log10(value));
  return Math.ceil(value / unit) * unit;
}

function drawChart(id, spans, key, leastTop, format) {
  const top = roundUp(Math.max(leastTop, ...spans.map((span) => span[key])));
  const yOf = (value) => PLOT.bottom - (value / top) * (PLOT.bottom - PLOT.top);
  const parts = [];
  for (const value of [0, top / 2, top]) {
    const y = yOf(value);
    parts.push(svgElement("line", { x1: PLOT.left, x2: PLOT.right, y1: y, y2: y }));
    parts.push(svgElement("text", { x: PLOT.left - 6, y: y + 4, "text-anchor": "end" }, format(value)));
  }
  const width = (PLOT.right - PLOT.left) / Math.max(spans.length, 1);
  spans.forEach((span, index) => {
    const y = yOf(span[key]);
    const x = PLOT.left + index * width;
    const bar = svgElement("rect", { x, y, width: width - 1, height: PLOT.bottom - y });
    bar.append(svgElement("title", {}, `${asTime(span.time)}: ${format(span[key])}`));
    parts.push(bar);
  });
  if (spans.length) {
    const y = PLOT.bottom + 17;
    parts.push(svgElement("text", { x: PLOT.left, y }, asTime(spans[0].time)));
    parts.push(svgElement("text", { x: PLOT.right, y, "text-anchor": "end" }, "now"));
  }
  byId(id).replaceChildren(...parts);
}

function problemsOf(status) {
  const { stats } = status;
  const problems = [
    [status.condition === "loading", "The state is loading. Requests wait for it."],
    [status.condition === "disk failing", "The state cannot be written, so changes are refused. The log says why."],
    [status.evictions.memory, "The memory limit is reached, so the oldest documents are forgotten early."],
    [status.is_clock_in_doubt, "The records' times have jumped, so expiry waits."],
    [stats.without_id, `Records without the id field: ${asCount(stats.without_id)}.`],
    [stats.without_scope, `Records without the scope field: ${asCount(stats.without_scope)}.`],
    [stats.undated, `Records without a usable time: ${asCount(stats.undated)}.`],
    [status.refused_connections, `Connections refused at the limit: ${asCount(status.refused_connections)}.`],
  ];
  return problems.filter(([applies]) => applies).map(([, text]) => element("li", text));
}

function showFigures({ stats, samples, entry_memory_limit }) {
  const now = samples.at(-1);
  const earlier = samples.findLast((sample) => now.time - sample.time >= RATE_MS) ?? samples[0];
  byId("rate").textContent = asRate(between(earlier, now).rate);
  byId("share").textContent = asPercent(stats.duplicates / Math.max(stats.records, 1));
  byId("remembered").textContent = asCount(stats.remembered);
  byId("memory").textContent = asPercent(stats.memory_bytes / entry_memory_limit);

  const spans = spansOf(samples);
  drawChart("rate-chart", spans, "rate", 2, asRate);
  drawChart("share-chart", spans, "share", 0.1, (share) => `${Math.round(100 * share)}%`);
}

function showLists(status) {
  const { stats, evictions } = status;
  const counts = [
    ["New", stats.kept - stats.empty],
    ["Duplicates", stats.duplicates],
    ["Seen before under their id", stats.seen],
    ["Empty", stats.empty],
    ["Unreadable", stats.unreadable],
    ["Only queried", stats.queries],
    ["Deleted", stats.deleted],
    ["Requests answered again", stats.replays],
    ["Open connections", status.connections],
  ];
  fillList("counts", counts.map(([name, count]) => [name, asCount(count)]));
  fillList("window", [
    ["Oldest document", asDate(status.oldest_entry_seconds)],
    ["The window's clock", asDate(status.clock_seconds)],
    ["Evicted by count", asCount(evictions.window)],
    ["Evicted by age", asCount(evictions.time)],
    ["Evicted for memory", asCount(evictions.memory)],
    ["Memory for documents", `${asSize(stats.memory_bytes)} of ${asSize(status.entry_memory_limit)}`],
    ["Memory for requests now", asSize(status.request_memory)],
    ["Memory limit", asSize(status.memory_limit)],
    ["Compactions", asCount(stats.compactions)],
  ]);
  fillList("settings", status.settings);
}

function showMatches(matches) {
  const rows = matches.map((match) => {
    const cells = [asTime(match.time), match.id, match.duplicate_of, asSimilarity(match.similarity)];
    const row = document.createElement("tr");
    row.append(...cells.map((text) => element("td", text)));
    return row;
  });
  fill("matches", rows);
  byId("match-table").hidden = rows.length === 0;
  byId("no-matches").hidden = rows.length > 0;
}

function showCondition(condition) {
  byId("condition").textContent = condition;
  byId("condition").className = condition === "ready" ? "ready" : "";
}

function show(status) {
  showCondition(status.condition);
  fill("problems", problemsOf(status));
  showFigures(status);
  showLists(status);
  showMatches(status.matches);
  byId("scope").hidden = !status.settings.some(([name]) => name === "scope-field");
  byId("sign-in").hidden = true;
  byId("status").hidden = false;
}

function askForToken() {
  if (sessionStorage.getItem("token")) {
    byId("sign-in-problem").textContent = "That is not the daemon's token.";
  }
  sessionStorage.removeItem("token");
  showCondition("locked");
  byId("status").hidden = true;
  byId("sign-in").hidden = false;
}

async function refresh() {
  try {
    const reply = await ask("./");
    if (reply.status === 401) {
      askForToken();
    } else if (reply.ok) {
      show(await reply.json());
    } else {
      showCondition((await reply.json()).error);
    }
  } catch {
    showCondition("not answering");
  }
}

async function keepRefreshing() {
  // Each try without the token would count as a refused request.
  if (byId("sign-in").hidden) {
    await refresh();
  }
  setTimeout(keepRefreshing, POLL_MS);
}

function describeVerdict(verdict) {
  if (verdict.status === "duplicate") {
    return `A duplicate, with similarity ${asSimilarity(verdict.similarity)}, of: ${verdict.duplicate_of}`;
  }
  if (verdict.status === "new") {
    return "New: it is near nothing that is remembered.";
  }
  return verdict.error ?? "Empty: it has no text to compare.";
}

async function tryText() {
  // No document has this id, so the text cannot pass for one that was seen.
  const parameters = new URLSearchParams({ id: `tried-${Math.random()}` });
  if (byId("scope").value) {
    parameters.set("scope", byId("scope").value);
  }
  const type = byId("is-html").checked ? "text/html" : "text/plain";
  try {
    const reply = await ask(`v1/query?${parameters}`, {
      method: "POST",
      headers: { "Content-Type": `${type}; charset=utf-8` },
      body: byId("text").value,
    });
    byId("verdict").textContent = describeVerdict(await reply.json());
  } catch {
    byId("verdict").textContent = "The daemon does not answer.";
  }
}

byId("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  sessionStorage.setItem("token", byId("token").value.trim());
  byId("token").value = "";
  refresh();
});
byId("trial").addEventListener("submit", (event) => {
  event.preventDefault();
  tryText();
});
keepRefreshing();
