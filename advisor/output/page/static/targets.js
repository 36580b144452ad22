// Filters and pages the list of targets: by asking the daemon, or from what is packed in a file.
// All markup that is put in place here was written, and escaped, by the templates.

const RENEW_EVERY_MS = 30000;
const PATIENCE_MS = 25000;
const MOST_RENEWALS_PUT_OFF = 3;
const TYPING_PAUSE_MS = 150;

const byId = (id) => document.getElementById(id);
const filter = byId("filter");

function finish(root) {
  localiseTimes(root);
  showCharts();
}

/** Calls `show` with the form's fields whenever they change or a page is turned. */
function onFilter(show, pause) {
  let timer;
  filter.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(() => show(new URLSearchParams(new FormData(filter))), pause);
  });
  filter.addEventListener("submit", async (event) => {
    event.preventDefault();
    clearTimeout(timer);
    await show(new URLSearchParams(new FormData(filter, event.submitter)));
    if (event.submitter?.name === "page") {
      byId("rows").parentElement.focus({ preventScroll: true });
      filter.scrollIntoView();
    }
  });
}

/** Puts a renewed part in place. A chart that has not changed stays, with its zoom. */
function replacePart(part) {
  const shown = byId(part.id);
  localiseTimes(part);
  if (shown.innerHTML === part.innerHTML) return;
  const figures = [...shown.querySelectorAll("figure")];
  part.querySelectorAll("figure").forEach((figure, n) => {
    if (figures[n]?.dataset.chart === figure.dataset.chart) figure.replaceWith(figures[n]);
  });
  shown.replaceChildren(...part.childNodes);
}

function followDaemon() {
  let latest = 0;
  let putOff = 0;
  async function renew() {
    const request = ++latest;
    // The address is rebuilt since fetch refuses one that holds a user's name and password.
    const address = location.origin + location.pathname + location.search;
    const reply = await fetch(address, { signal: AbortSignal.timeout(PATIENCE_MS) }).catch(() => null);
    const text = reply?.ok ? await reply.text().catch(() => null) : null;
    if (request !== latest) return;
    putOff = 0;
    byId("gone").hidden = reply?.status !== 404;
    byId("offline").hidden = text !== null || reply?.status === 404;
    if (text === null) return;
    new DOMParser().parseFromString(text, "text/html").querySelectorAll("[data-live]").forEach(replacePart);
    showCharts();
  }
  const inUse = () => document.querySelector("[data-live] :focus-visible, .plot:hover") || String(getSelection());
  const renewUnlessInUse = () => document.hidden || (inUse() && putOff++ < MOST_RENEWALS_PUT_OFF) || renew();
  setInterval(renewUnlessInUse, RENEW_EVERY_MS);
  document.addEventListener("visibilitychange", renewUnlessInUse);
  if (!filter) return;
  onFilter((query) => {
    history.replaceState(null, "", `?${query}`);
    return renew();
  }, TYPING_PAUSE_MS);
}

function unpack(id) {
  const text = atob(byId(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let n = 0; n < text.length; n++) bytes[n] = text.charCodeAt(n);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

function listPackedRows(perPage) {
  const rows = unpack("pack-rows");
  onFilter(async (query) => {
    const words = query.get("q").toLowerCase().split(/\s+/);
    const matches = (await rows).filter(
      ([name, groups]) => groups.includes(query.get("show")) && words.every((word) => name.includes(word)),
    );
    const page = Number(query.get("page") ?? 1);
    const [first, last] = [(page - 1) * perPage, Math.min(page * perPage, matches.length)];
    byId("rows").innerHTML = matches.slice(first, last).map(([, , markup]) => markup).join("");
    const [from, to, of] = [first + 1, last, matches.length].map((count) => count.toLocaleString("en"));
    byId("extent").textContent = matches.length ? `${from} to ${to} of ${of}` : "No target matches.";
    const [previous, next] = byId("turn").children;
    Object.assign(previous, { value: page - 1, hidden: page === 1 });
    Object.assign(next, { value: page + 1, hidden: last === matches.length });
    finish(byId("rows"));
  }, 0);
}

function openPackedTargets(perPack) {
  let opened;
  async function follow() {
    const { hash } = location;
    const position = Number(hash.match(/^#target-(\d+)$/)?.[1]);
    const pack = `pack-${Math.floor(position / perPack)}`;
    const markup = byId(pack) && (await unpack(pack))[position % perPack];
    if (hash !== location.hash) return;
    byId("overview").hidden = Boolean(markup);
    byId("opened").hidden = !markup;
    byId("detail").innerHTML = markup ?? "";
    finish(byId("detail"));
    if (markup) {
      opened = hash;
      scrollTo(0, 0);
      byId("detail").querySelector("h1").focus();
    } else {
      document.querySelector(`a[href="${opened}"]`)?.focus();
    }
  }
  addEventListener("hashchange", follow);
  follow();
}

document.documentElement.classList.add("scripted");
finish(document);
if (byId("offline")) {
  followDaemon();
} else if (byId("overview")) {
  listPackedRows(Number(byId("overview").dataset.rowsPerPage));
  openPackedTargets(Number(byId("overview").dataset.targetsPerPack));
}
