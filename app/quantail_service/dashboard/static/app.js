// The address after # names a page, which the service renders and this script puts in place.
import { call, key } from "./api.js";
import { forms, STAY } from "./forms.js";
import { preview } from "./preview.js";

const main = document.querySelector("main");
const notices = document.querySelector("#notices");
const forgetKey = document.querySelector("#forget-key");
let refreshTimer;
let typingTimer;
let latestVisit = 0;
let keepNotices = false;

function tell(text, tone = "") {
  notices.append(Object.assign(document.createElement("p"), { className: `notice ${tone}`, textContent: text }));
}

function askForKey() {
  key.forget();
  main.replaceChildren(document.querySelector("#key-form").content.cloneNode(true));
}

function complain(error) {
  notices.querySelectorAll(".bad").forEach((each) => each.remove());
  tell(`✕ ${error.message}`, "bad");
  notices.scrollIntoView({ block: "nearest" });
  if (error.status === 401) askForKey();
}

// What was typed while the page was being fetched is kept.
function refocus({ name, value, selectionStart, selectionEnd }) {
  const field = main.querySelector(`[data-submits-itself] [name="${name}"]`);
  if (!field) return;
  field.focus();
  field.value = value;
  field.setSelectionRange?.(selectionStart, selectionEnd);
}

async function show({ isRefresh = false } = {}) {
  clearTimeout(refreshTimer);
  const visit = ++latestVisit;
  const page = /^#\/([a-z]+(\/[\w^][^/]*|\?.*)?)$/.exec(location.hash)?.[1] ?? "overview";
  for (const link of document.querySelectorAll("nav a:not([id])")) {
    link.ariaCurrent = link.hash === `#/${page.split(/[/?]/)[0]}` ? "page" : null;
  }
  forgetKey.hidden = !key.get();
  if (document.body.dataset.needsKey && !key.get()) return askForKey();
  main.ariaBusy = String(!isRefresh);
  try {
    const html = await (await call(`ui/${page}`)).text();
    if (visit !== latestVisit) return;
    notices.querySelectorAll(".bad").forEach((each) => each.remove());
    main.querySelectorAll("[data-figure]").forEach((each) => Plotly.purge(each));
    const focused = main.querySelector("[data-submits-itself] :focus");
    main.innerHTML = html;
    if (focused) refocus(focused);
    drawCharts(main);
  } catch (error) {
    if (visit !== latestVisit) return;
    if (!isRefresh) main.innerHTML = '<p class="empty"><a href="#/library">See what is stored</a></p>';
    complain(error);
  } finally {
    main.ariaBusy = "false";
  }
  const seconds = main.querySelector("[data-refresh]")?.dataset.refresh;
  if (seconds) refreshTimer = setTimeout(() => show({ isRefresh: true }), 1000 * seconds);
}

// A plain link cannot carry the key, so with one the file is fetched and saved.
async function download(link) {
  const href = URL.createObjectURL(await (await call(link.href)).blob());
  Object.assign(document.createElement("a"), { href, download: link.dataset.file }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

main.addEventListener("submit", async (event) => {
  event.preventDefault();
  notices.replaceChildren();
  main.ariaBusy = "true";
  try {
    const next = await forms[event.target.dataset.form](event.target, event.submitter?.value, tell);
    if (next === STAY) return void (main.ariaBusy = "false");
    if (!next) return await show();
    keepNotices = true;
    location.hash = `#/${next}`;
  } catch (error) {
    main.ariaBusy = "false";
    complain(error);
  }
});

main.addEventListener("click", (event) => {
  const { post, file } = event.target.dataset ?? {};
  if (post) call(post, { method: "POST" }).then(() => show({ isRefresh: true }), complain);
  if (file && key.get()) {
    event.preventDefault();
    download(event.target).catch(complain);
  }
});

main.addEventListener("change", ({ target }) => {
  const isOfFile = target.closest("[data-file-options]") || ["file", "kind"].includes(target.name);
  if (isOfFile && target.form.elements.kind) preview(target.form);
  if (target.dataset.opens) location.hash = `#/${target.dataset.opens}/${encodeURIComponent(target.value)}`;
});

main.addEventListener("input", ({ target: { form, type } }) => {
  if (!form?.matches("[data-submits-itself]")) return;
  clearTimeout(typingTimer);
  const submit = () => main.querySelector("[data-submits-itself]")?.requestSubmit();
  typingTimer = setTimeout(submit, type === "search" ? 300 : 0);
});

forgetKey.addEventListener("click", () => {
  key.forget();
  show();
});

addEventListener("hashchange", (event) => {
  if (!keepNotices) notices.replaceChildren();
  keepNotices = false;
  const [before, after] = [event.oldURL, event.newURL].map((each) => each.split("#")[1]?.split("?")[0]);
  if (before !== after) scrollTo(0, 0);
  show();
});

show();
