// What each form does. It gives the page to go to, and tells the user things through `tell`.
import { call, key, send } from "./api.js";
import { fileQuery } from "./preview.js";

async function upload(form, file, tell) {
  const query = fileQuery(form);
  const stem = file.name.replace(/\.[^.]*$/, "").replace(/[^\w.-]+/g, "_").replace(/^\W+/, "");
  const name = form.elements.name.value || stem.slice(0, 80) || "upload";
  const path = `v1/series/${encodeURIComponent(name)}/file?${query}`;
  const stored = await (await call(path, { method: "PUT", body: file })).json();
  const span = stored.first_date ? `, ${stored.first_date} to ${stored.last_date}` : "";
  const count = stored.count.toLocaleString("en");
  const read = `Read ${count} values from the column “${stored.reading.column}”${span}`;
  tell(`${read}, and stored them as “${name}”, revision ${stored.revision}.`, "info");
  for (const warning of stored.warnings) tell(`▲ ${warning.message}`);
  return name;
}

async function analyse(form, action, tell) {
  const given = new FormData(form);
  const file = given.get("file");
  const series_name = file.name ? await upload(form, file, tell) : given.get("series");
  if (!series_name) throw new Error("Choose a file to upload.");
  const [level, window, limit] = ["level", "window", "limit"].map((name) => Number(given.get(name)) || undefined);
  const preset = given.get("preset");
  const model = { preset };
  if (action === "backtest") {
    const models = [...new Set([preset, "garch-evt", "historical"])].map((each) => ({ preset: each }));
    const job = await send("POST", "v1/backtests", { series_name, models, levels: [level], window });
    return `backtests/${job.id}`;
  }
  if (action === "evolve") {
    const job = await send("POST", "v1/evolutions", { series_name, target: "value_at_risk", level, window });
    return `evolutions/${job.id}`;
  }
  if (action === "monitor") {
    const path = `monitors/${encodeURIComponent(`${series_name}-${preset}`)}`;
    await send("PUT", `v1/${path}`, { series_name, model, levels: [level], window, limit, backfill_days: 250 });
    return path;
  }
  return `models/${(await send("POST", "v1/models", { series_name, model, window })).id}?level=${level}`;
}

async function copula(form) {
  const series_name = new FormData(form).getAll("series_name");
  return `copulas/${(await send("POST", "v1/copulas", { series_name })).id}`;
}

// A form whose fields go into the address of a page. Its field `subject` names the page.
const asAddress = (kind, subject) => (form) => {
  const query = new URLSearchParams([...new FormData(form)].filter(([name, value]) => value && name !== subject));
  const page = `${kind}/${encodeURIComponent(form.elements[subject].value)}?${query}`;
  return location.hash === `#/${page}` ? null : page;
};

async function testBook(form) {
  const { book, window, level, horizon } = Object.fromEntries(new FormData(form));
  const models = ["auto", "garch-evt", "historical"].map((preset) => ({ preset }));
  const asked = { portfolio_name: book, models, window, horizon, levels: level && [level] };
  return `backtests/${(await send("POST", "v1/backtests", asked)).id}`;
}

export const forms = {
  analyse,
  book: asAddress("books", "book"),
  cash: asAddress("cash", "series"),
  copula,
  key: (form) => key.set(form.elements.key.value.trim()),
  testBook,
};
