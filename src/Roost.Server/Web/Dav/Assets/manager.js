// Names come from other people, so they only ever become text nodes and escaped URLs.
const $ = (selector) => document.querySelector(selector);
const Can = { list: 1, download: 2, upload: 4, overwrite: 8, delete: 16, rename: 32, mkdir: 64, rmdir: 128 };
const PageSize = 500;

// A URL with a password in it cannot be fetched, so the address is built anew.
const here = location.origin + location.pathname;
const collator = new Intl.Collator(undefined, { numeric: true, sensitivity: "base" });
const clock = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });
const state = { folder: { rights: 0 }, entries: [], sort: "name", direction: 1, shown: PageSize };

function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

const urlOf = (path) => here + path.split("/").map(encodeURIComponent).join("/");

function size(bytes) {
  const unit = Math.min(5, Math.floor(Math.log10(Math.max(bytes, 1) * 1.0005) / 3));
  const amount = bytes / 1000 ** unit;
  return `${amount.toFixed(unit > 0 && amount < 9.95 ? 1 : 0)} ${["B", "KB", "MB", "GB", "TB", "PB"][unit]}`;
}

function say(text) {
  Object.assign($("#message"), { textContent: text, hidden: !text });
}

/** Sends a request. It fails with the server's own words, and with the status as its cause. */
function send(method, url, { headers = {}, body, watch } = {}) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open(method, url);
    Object.entries(headers).forEach(([name, value]) => request.setRequestHeader(name, value));
    request.onerror = () => reject(new Error("The connection was lost."));
    request.onabort = () => reject(new Error("It was cancelled."));
    request.onload = () => {
      const isPartial = request.status === 207 && method !== "PROPFIND";
      if (request.status < 300 && !isPartial) return resolve(request.responseXML);
      const words = isPartial ? "Some of what is in it could not be changed."
        : new DOMParser().parseFromString(request.responseText, "text/html").querySelector("p")?.textContent.trim();
      reject(new Error(words || `The server answered ${request.status}.`, { cause: request.status }));
    };
    watch?.(request);
    request.send(body);
  });
}

async function properties(depth, names) {
  const body = `<propfind xmlns="DAV:" xmlns:r="urn:roost:"><prop>${names.map((name) => `<${name}/>`).join("")}</prop></propfind>`;
  const answer = await send("PROPFIND", here, { headers: { Depth: depth, "Content-Type": "application/xml" }, body });
  return [...answer.documentElement.children].map((response) => (name) => response.getElementsByTagNameNS("*", name)[0]?.textContent);
}

async function refresh() {
  const [listing, [quota]] = await Promise.all([
    properties("1", ["getcontentlength", "getlastmodified", "r:rights"]),
    properties("0", ["quota-used-bytes", "r:quota-soft", "r:quota-hard"]),
  ]);
  [state.folder, ...state.entries] = listing.map((value) => ({
    name: decodeURIComponent(value("href").replace(/\/$/, "").split("/").pop()),
    isFolder: value("href").endsWith("/"),
    size: Number(value("getcontentlength")),
    time: Date.parse(value("getlastmodified")),
    rights: Number(value("rights")),
  }));
  showQuota(...["quota-used-bytes", "quota-soft", "quota-hard"].map((name) => (quota(name) ? Number(quota(name)) : null)));
  show();
}

function showQuota(used, soft, hard) {
  $("#quota").hidden = used === null;
  Object.assign($("#quota meter"), { max: hard ?? soft ?? 1, high: soft ?? hard ?? 1, optimum: 0, value: used ?? 0 });
  $("#quota span").textContent = `${size(used)} of ${size(hard ?? soft)} used${soft !== null && used > soft ? "; please make room" : ""}`;
}

function show() {
  const { folder, entries, sort, direction, shown } = state;
  const byName = (a, b) => collator.compare(a.name, b.name);
  entries.sort((a, b) => b.isFolder - a.isFolder || direction * ((sort === "name" ? 0 : a[sort] - b[sort]) || byName(a, b)));
  $("#entries").replaceChildren(...entries.slice(0, shown).map(row));
  for (const button of document.querySelectorAll("[data-sort]")) {
    button.parentNode.ariaSort = button.dataset.sort !== sort ? null : direction > 0 ? "ascending" : "descending";
  }

  $("#more").hidden = entries.length <= shown;
  $("#upload").hidden = !(folder.rights & Can.upload);
  $("#new-folder").hidden = !(folder.rights & Can.mkdir);
  $("#zip").hidden = !(folder.rights & Can.list && folder.rights & Can.download && entries.length);
  $("#note").textContent = [
    entries.length ? "" : folder.rights & Can.list ? "This folder is empty." : "What is in this folder is not shown.",
    folder.rights & Can.upload ? "Drop files or folders here to upload them." : "",
  ].join(" ");
}

function row(entry) {
  const { name, isFolder, rights } = entry;
  const link = isFolder ? make("a", { href: urlOf(name) + "/" }, name + "/")
    : rights & Can.download ? make("a", { href: urlOf(name), download: name }, name) : name;
  const action = (label, right, work) =>
    rights & right ? make("button", { className: "quiet", ariaLabel: `${label} ${name}`, onclick: () => attempt(() => work(entry)) }, label) : "";
  return make("tr", { className: isFolder ? "folder" : "" },
    make("td", {}, link), make("td", {}, isFolder ? "" : size(entry.size)), make("td", {}, entry.time > 0 ? clock.format(entry.time) : ""),
    make("td", {}, action("Rename", Can.rename, rename), action("Delete", isFolder ? Can.rmdir : Can.delete, remove)));
}

/** Gives the fields' values, or null if the user cancels. */
function ask(title, verb, fields = []) {
  const dialog = $("#dialog");
  const inputs = fields.map(({ label, ...field }) => make("input", { required: true, ...field }));
  $("#dialog h2").textContent = title;
  $("#dialog .main").textContent = verb;
  $("#dialog div").replaceChildren(...inputs.map((input, index) => make("label", {}, fields[index].label, input)));
  dialog.returnValue = "";
  dialog.showModal();
  inputs[0]?.select();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue ? inputs.map((input) => input.value) : null)));
}

const askName = async (title, verb, value = "") =>
  (await ask(title, verb, [{ label: "Name", value, pattern: "(?!\\.\\.?$)[^\\/]+", title: "A name without a slash" }]))?.[0];

async function attempt(work) {
  say("");
  await work().catch((error) => say(error.message));
  await refresh().catch((error) => $("#message").hidden && say(error.message));
}

async function rename({ name }) {
  const next = await askName(`Rename ${name}`, "Rename", name);
  if (next && next !== name) await send("MOVE", urlOf(name), { headers: { Destination: urlOf(next), Overwrite: "F" } });
}

async function remove({ name, isFolder }) {
  if (await ask(`Delete ${name}${isFolder ? " and all in it" : ""}?`, "Delete")) await send("DELETE", urlOf(name));
}

async function makeFolder() {
  const name = await askName("New folder", "Create");
  if (name) await send("MKCOL", urlOf(name));
}

async function changePassword() {
  const field = (label, autocomplete) => ({ label, autocomplete, type: "password" });
  const typed = await ask("Change password", "Change",
    [field("Present password", "current-password"), field("New password", "new-password"), field("New password again", "new-password")]);
  if (!typed) return;
  const [current, next, again] = typed;
  if (next !== again) return say("The two new passwords differ.");
  await send("POST", `${here}?password`, { headers: { "Content-Type": "application/json" }, body: JSON.stringify({ current, next }) });
  say("The password is changed. Your browser will ask for the new one.");
}

/** What was dropped, each folder before its content. A folder has no file. */
async function* unfold(entries) {
  for (const entry of entries) {
    yield { path: entry.fullPath.slice(1), file: entry.isFile ? await new Promise((resolve, reject) => entry.file(resolve, reject)) : null };
    const reader = entry.isDirectory ? entry.createReader() : null;
    for (let batch; reader && (batch = await new Promise((resolve, reject) => reader.readEntries(resolve, reject))).length;) yield* unfold(batch);
  }
}

async function upload(items) {
  const taken = new Set(state.entries.map((entry) => entry.name));
  const clashes = items.filter((item) => taken.has(item.path));
  if (clashes.length && !(await ask(`Replace ${clashes.length > 1 ? `${clashes.length} that are there` : clashes[0].path}?`, "Replace"))) return;
  const bar = Object.assign($("#progress progress"), { max: items.reduce((sum, item) => sum + (item.file?.size ?? 0), 1), value: 0 });
  $("#progress").hidden = false;
  try {
    for (const [index, { path, file }] of items.entries()) {
      const before = bar.value;
      $("#progress span").textContent = `Uploading ${path} (${index + 1} of ${items.length})`;
      const watch = (request) => {
        request.upload.onprogress = (event) => (bar.value = before + event.loaded);
        $("#progress button").onclick = () => request.abort();
      };
      const headers = file ? { "X-OC-Mtime": Math.floor(file.lastModified / 1000) } : {};
      await send(file ? "PUT" : "MKCOL", urlOf(path), { headers, body: file, watch }).catch((error) => {
        if (file || error.cause !== 405) throw new Error(`${path} was not uploaded. ${error.message}`);
      });
    }

    say(items.length === 1 ? `Uploaded ${items[0].path}.` : `Uploaded ${items.length} files and folders.`);
  } finally {
    $("#progress").hidden = true;
  }
}

// Uploads take turns, as they share the one bar.
let uploading = Promise.resolve();
const enqueue = (items) => (uploading = uploading.then(() => attempt(async () => upload(await items))));
const plain = (files) => [...files].map((file) => ({ path: file.name, file }));

function showTrail() {
  const parts = location.pathname.split("/").slice(document.body.dataset.root.split("/").length - 1, -1).map(decodeURIComponent);
  const names = ["Files", ...parts];
  document.title = names.at(-1);
  $("#trail").append(...names.flatMap((name, index) =>
    index < parts.length ? [make("a", { href: here + "../".repeat(parts.length - index) }, name), " / "] : [name]));
}

$("#upload").onclick = () => $("#chooser").click();
$("#chooser").onchange = ({ target }) => {
  enqueue(plain(target.files));
  target.value = "";
};
$("#new-folder").onclick = () => attempt(makeFolder);
$("#change-password").onclick = () => changePassword().catch((error) => say(error.message));
$("#more").onclick = () => show((state.shown += 4 * PageSize));
$("thead").onclick = ({ target: { dataset: { sort } } }) => sort && show(Object.assign(state, { sort, direction: sort === state.sort ? -state.direction : 1 }));
document.ondragover = (event) => {
  event.preventDefault();
  document.body.classList.toggle("dropping", !$("#upload").hidden);
};
document.ondragleave = () => document.body.classList.remove("dropping");
document.ondrop = (event) => {
  event.preventDefault();
  document.body.classList.remove("dropping");
  const entries = [...event.dataTransfer.items].map((item) => item.webkitGetAsEntry()).filter(Boolean);
  if (event.dataTransfer.files.length) enqueue(entries.length ? Array.fromAsync(unfold(entries)) : plain(event.dataTransfer.files));
};
window.onbeforeunload = (event) => ($("#progress").hidden ? undefined : event.preventDefault());
showTrail();
attempt(async () => {});
