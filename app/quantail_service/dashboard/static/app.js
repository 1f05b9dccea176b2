// The address after # names a page, which the service renders and this script puts in place.
import { call, key } from "./api.js";
import { forms } from "./forms.js";
import { preview } from "./preview.js";

const main = document.querySelector("main");
const notices = document.querySelector("#notices");
const forgetKey = document.querySelector("#forget-key");
let refreshTimer;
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

async function show({ isRefresh = false } = {}) {
  clearTimeout(refreshTimer);
  const visit = ++latestVisit;
  const page = /^#\/([a-z]+(\/[\w^][^/]*)?)$/.exec(location.hash)?.[1] ?? "overview";
  for (const link of document.querySelectorAll("nav a:not([id])")) {
    link.ariaCurrent = link.hash === `#/${page.split("/")[0]}` ? "page" : null;
  }
  forgetKey.hidden = !key.get();
  if (document.body.dataset.needsKey && !key.get()) return askForKey();
  main.ariaBusy = String(!isRefresh);
  try {
    const html = await (await call(`ui/${page}`)).text();
    if (visit !== latestVisit) return;
    notices.querySelectorAll(".bad").forEach((each) => each.remove());
    main.querySelectorAll("[data-figure]").forEach((each) => Plotly.purge(each));
    main.innerHTML = html;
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
  if (target.closest("[data-file-options]") || ["file", "kind"].includes(target.name)) preview(target.form);
  if (target.dataset.opens) location.hash = `#/${target.dataset.opens}/${encodeURIComponent(target.value)}`;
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
