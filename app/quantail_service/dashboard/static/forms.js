// What each form does. It gives the page to go to, and tells the user things through `tell`.
import { call, key, send } from "./api.js";
import { fileQuery, showDoubt } from "./preview.js";

export const STAY = Symbol("the page stays as it is");
const MOST_NAMED = 10;

const numberIn = (field) => (field?.value ? Number(field.value) : null);

function nameIn({ elements: { name, file } }) {
  const stem = file.files[0].name.replace(/\.[^.]*$/, "").replace(/[^\w.-]+/g, "_").replace(/^\W+/, "");
  return name.value || stem.slice(0, 80) || "upload";
}

// It gives the reply, or shows the refusal in the form and gives null.
async function sendFile(form, method, path) {
  form.querySelector("[data-preview]").replaceChildren();
  try {
    return await (await call(`${path}?${fileQuery(form)}`, { method, body: form.elements.file.files[0] })).json();
  } catch (error) {
    if (error.status !== 422) throw error;
    showDoubt(form, error.message, error.choices, () => form.requestSubmit());
    return null;
  }
}

async function startMonitor(parts, spec, tell) {
  const name = parts.filter(Boolean).join("-");
  const path = `monitors/${encodeURIComponent(name)}`;
  const backfill_days = spec.horizon > 1 ? 0 : 250; // a horizon is simulated, which takes long for a year of days
  await send("PUT", `v1/${path}`, { ...spec, backfill_days }, { "If-None-Match": "*" }).catch((error) => {
    if (error.status !== 412) throw error;
    tell(`The monitor “${name}” exists already, and is unchanged. You can edit it here.`);
  });
  return path;
}

async function upload(form, file, tell) {
  const name = nameIn(form);
  const path = `v1/series/${encodeURIComponent(name)}/file?${fileQuery(form)}`;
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
  const [level, window, limit, horizon, exposure] = ["level", "window", "limit", "horizon", "exposure"].map(
    (name) => numberIn(form.elements[name]) ?? undefined,
  );
  const short = exposure < 0;
  const preset = given.get("preset");
  const model = { preset };
  if (action === "backtest") {
    const models = [...new Set([preset, "garch-evt", "historical"])].map((each) => ({ preset: each }));
    const job = await send("POST", "v1/backtests", { series_name, models, levels: [level], window, horizon, short });
    return `backtests/${job.id}`;
  }
  if (action === "evolve") {
    if (horizon > 1 || short) throw new Error("A formula is evolved for one period of a long position.");
    const job = await send("POST", "v1/evolutions", { series_name, target: "value_at_risk", level, window });
    return `evolutions/${job.id}`;
  }
  if (action === "monitor") {
    const spec = { series_name, model, levels: [level], window, limit, horizon, exposure };
    return startMonitor([series_name, preset, horizon > 1 && `${horizon}d`, short && "short"], spec, tell);
  }
  const asked = new URLSearchParams({ level, horizon, ...(exposure !== undefined && { exposure }) });
  return `models/${(await send("POST", "v1/models", { series_name, model, window })).id}?${asked}`;
}

// The tag keeps it from overwriting a change that was made since the page was drawn.
async function monitor(form, action, tell) {
  const { name, tag, spec } = form.dataset;
  const [path, headers] = [`v1/monitors/${encodeURIComponent(name)}`, { "If-Match": tag }];
  if (action === "remove") {
    if (!confirm(`Remove the monitor “${name}” and all its history?`)) return STAY;
    await call(path, { method: "DELETE", headers });
    tell(`The monitor “${name}” is removed.`, "info");
    return "overview";
  }
  const changed = JSON.parse(spec);
  for (const field of form.querySelectorAll("[type=number]")) {
    if (field.value !== field.defaultValue) changed[field.name] = numberIn(field);
  }
  changed.levels = form.elements.levels.value.split(/[\s,;]+/).filter(Boolean);
  changed.actual_series_name = form.elements.actual_series_name?.value.trim() || null;
  if (form.elements.preset.value) changed.model = { preset: form.elements.preset.value };
  await send("PUT", path, changed, headers);
  tell("Saved.", "info");
}

async function validate(form) {
  const made = await sendFile(form, "POST", "v1/validations/file");
  return made ? `validations/${made.id}` : STAY;
}

async function prices(form, action, tell) {
  const stored = await sendFile(form, "POST", "v1/observations/file");
  if (!stored) return STAY;
  const { series, warnings } = stored;
  const names = series.slice(0, MOST_NAMED).map((each) => each.name).join(", ");
  tell(`Stored ${series.length} series: ${names}${series.length > MOST_NAMED ? " and more" : ""}.`, "info");
  const own = series.flatMap((each) => each.warnings.map(({ message }) => `${each.name}: ${message}`));
  const messages = [...warnings.map((each) => each.message), ...own];
  for (const message of messages.slice(0, MOST_NAMED)) tell(`▲ ${message}`);
  if (messages.length > MOST_NAMED) tell(`▲ And ${messages.length - MOST_NAMED} more warnings.`);
  return STAY;
}

// The book's page shows all other warnings.
async function positions(form, action, tell) {
  const name = encodeURIComponent(nameIn(form));
  const stored = await sendFile(form, "PUT", `v1/portfolios/${name}/file`);
  if (!stored) return STAY;
  if (stored.effective_date) tell(`The positions are held from the close of ${stored.effective_date}.`, "info");
  for (const each of stored.warnings) if (each.code === "restates_figures") tell(`▲ ${each.message}`);
  return `books/${name}`;
}

async function copula(form) {
  const series_name = new FormData(form).getAll("series_name");
  return `copulas/${(await send("POST", "v1/copulas", { series_name })).id}`;
}

// A form whose fields go into the address of a page. Its field `subject`, if any, names the page.
const asAddress = (kind, subject) => (form) => {
  const query = new URLSearchParams([...new FormData(form)].filter(([name, value]) => value && name !== subject));
  const page = `${kind}${subject ? `/${encodeURIComponent(form.elements[subject].value)}` : ""}?${query}`;
  return location.hash === `#/${page}` ? null : page;
};

async function followBook(form, action, tell) {
  const { book, observations, window, level, horizon } = Object.fromEntries(new FormData(form));
  const asked = { portfolio_name: book, window, horizon, levels: level && [level] };
  if (action === "monitor") return startMonitor([book, horizon > 1 && `${horizon}d`], { ...asked, window: observations }, tell);
  const models = ["auto", "garch-evt", "historical"].map((preset) => ({ preset }));
  return `backtests/${(await send("POST", "v1/backtests", { ...asked, models })).id}`;
}

export const forms = {
  analyse,
  book: asAddress("books", "book"),
  cash: asAddress("cash", "series"),
  copula,
  followBook,
  key: (form) => key.set(form.elements.key.value.trim()),
  model: asAddress("models", "model"),
  monitor,
  overview: asAddress("overview"),
  positions,
  prices,
  validate,
};
