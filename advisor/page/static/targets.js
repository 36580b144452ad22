// Filters and pages the list of targets: by asking the daemon, or from what is packed in a file.
// All markup that is put in place here was written, and escaped, by the templates.

const RENEW_EVERY_MS = 30000;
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

function followDaemon() {
  let latest = 0;
  async function renew() {
    const request = ++latest;
    // The address is rebuilt since fetch refuses one that holds a user's name and password.
    const text = await fetch(location.origin + location.pathname + location.search)
      .then((reply) => (reply.ok ? reply.text() : null))
      .catch(() => null);
    if (request !== latest) return;
    byId("offline").hidden = text !== null;
    if (text === null) return;
    for (const part of new DOMParser().parseFromString(text, "text/html").querySelectorAll("[data-live]")) {
      localiseTimes(part);
      if (byId(part.id).innerHTML !== part.innerHTML) byId(part.id).replaceChildren(...part.childNodes);
    }
    showCharts();
  }
  const inUse = () => document.querySelector("[data-live] :focus-visible, .plot:hover") || String(getSelection());
  const renewUnlessInUse = () => document.hidden || inUse() || renew();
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
