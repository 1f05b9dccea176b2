// How the chosen file would be read, with a button for each way to settle a doubt.
import { call } from "./api.js";

const REPEATABLE = ["where", "outflows", "rival_columns"];
const APART = " && "; // between the values of an option that may be repeated
let latest = 0;

export function fileQuery(form) {
  const query = new URLSearchParams(form.elements.kind ? { kind: form.elements.kind.value } : {});
  for (const { name, value } of form.querySelectorAll("[data-file-options] [name]")) {
    if (!value || ["name", "file"].includes(name)) continue;
    for (const each of REPEATABLE.includes(name) ? value.split(APART) : [value]) query.append(name, each);
  }
  return query;
}

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

function choiceButton(form, choice, again) {
  const [, name, value] = /^(\w+)=(.*)$/s.exec(choice);
  const button = Object.assign(element("button", "quiet", `${name}: ${value}`), { type: "button" });
  button.addEventListener("click", () => {
    const field = form.elements[name];
    field.value = REPEATABLE.includes(name) && field.value ? field.value + APART + value : value;
    again();
  });
  return button;
}

export function showDoubt(form, detail, choices, again) {
  const buttons = choices.map((each) => choiceButton(form, each, again));
  form.querySelector("[data-preview]").replaceChildren(element("p", "notice bad", `✕ ${detail}`), element("p", "actions", ...buttons));
}

function summary({ count, kind, reading }) {
  const facts = [
    `${count.toLocaleString("en")} ${kind.replace("_", " ")} from “${reading.column}” (${reading.format})`,
    reading.date_column && `dated by “${reading.date_column}”`,
    reading.currency && `in ${reading.currency}`,
    reading.signs && `signs from ${reading.signs}`,
    reading.entries && `${reading.entries.toLocaleString("en")} entries`,
    reading.quiet_days && `${reading.quiet_days} quiet days`,
    ...reading.skipped.map((each) => `left out as ${each.reason.replaceAll("_", " ")}: ${each.rows}`),
  ];
  return element("p", "notice info", facts.filter(Boolean).join(" · "));
}

function ends({ count, dates, values }) {
  const rows = values.map((value, i) =>
    element("tr", "", element("td", "", dates?.[i] ?? ""), element("td", "n", value.toLocaleString("en", { maximumFractionDigits: 8 }))),
  );
  if (count > values.length) rows.splice(values.length / 2, 0, element("tr", "", element("td", "", "…"), element("td", "")));
  return element("table", "ends", ...rows);
}

export async function preview(form) {
  const [place, [file], turn] = [form.querySelector("[data-preview]"), form.elements.file.files, ++latest];
  if (!file) return place.replaceChildren();
  const found = await call(`v1/files/preview?${fileQuery(form)}`, { method: "POST", body: file }).then(
    (reply) => reply.json(),
    (error) => ({ refusal: { detail: error.message } }),
  );
  if (turn !== latest) return;
  if (found.refusal) {
    showDoubt(form, found.refusal.detail, found.refusal.choices ?? [], () => preview(form));
  } else {
    place.replaceChildren(summary(found), ...found.warnings.map((each) => element("p", "notice", `▲ ${each.message}`)), ends(found));
  }
}
