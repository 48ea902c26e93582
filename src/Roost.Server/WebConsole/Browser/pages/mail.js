import { at, call, get } from "../api.js";
import { change } from "../changes.js";
import { ask, confirm, tell } from "../dialogs.js";
import { h } from "../dom.js";
import { addNamedTable, settingsForm } from "../form.js";
import { loadSettings } from "../settings.js";
import { moment, since, size, t } from "../text.js";
import { badge, button, card, copyable, empty, heading, table, tabs, toast } from "../ui.js";
import { servicePage, serviceTable } from "./services.js";

const KINDS = ["smtp", "pop3"];
const MAX_ROWS = 500;

export async function mail(page, tab = "queue", name, serviceTab) {
  const settings = await loadSettings();
  if (KINDS.includes(tab)) return servicePage(page, settings, [tab, name], serviceTab);
  if (!settings.valueAt(["mail"])) {
    const showRecords = () => (tab === "dns" ? page.refresh() : (location.hash = "#/mail/dns"));
    const start = button(t("mail.setUp"), async () => (await setUp()) && showRecords(), ".primary");
    return [heading(t("page.mail"), t("mail.subtitle")), card(null, null, empty("mail", t("mail.empty"), t("mail.emptyText"), start))];
  }
  const add = kind => button(t("mail.addService", kind.toUpperCase()), () => addNamedTable(page, settings, [kind]), ".small");
  const views = {
    queue: () => queue(page),
    dns: () => records(page),
    services: async () =>
      card(t("services"), KINDS.map(add), await serviceTable(page, KINDS, empty("mail", t("mail.noServices"), t("mail.noServicesText")))),
    settings: () => card(null, null, settingsForm(page, settings, ["mail"])),
  };
  return [
    heading(t("page.mail"), settings.valueAt(["mail", "domains"])?.join(", ")),
    tabs("mail", tab, { queue: t("mail.queue"), dns: t("mail.dns"), services: t("services"), settings: t("page.settings") }),
    await (views[tab] ?? views.queue)(),
  ];
}

const setUp = () =>
  ask(
    t("mail.setUp"),
    [
      { name: "domain", label: t("mail.domain"), required: true, placeholder: "example.org" },
      { name: "hostname", label: t("mail.hostname"), hint: t("mail.hostnameHint"), required: true, placeholder: "mail.example.org" },
      { name: "tls", label: "TLS", choices: ["auto", "self-signed"].map(each => [each, t(`sites.tls.${each}`)]) },
      { name: "smtp", label: t("mail.listen", "SMTP"), value: ":25, :587", required: true },
      { name: "pop3", label: t("mail.listen", "POP3"), value: ":110", required: true },
    ],
    t("continue"),
    ({ domain, hostname, tls, ...addresses }) =>
      change([
        { key: "mail", value: { domains: [domain], hostname } },
        ...KINDS.map(kind => ({ key: `${kind}.main`, value: { listen: addresses[kind].split(/[\s,]+/), tls } })),
      ]),
  );

async function queue(page) {
  const recipient = each =>
    h(
      "div.recipient",
      h("strong", each.address),
      " ",
      each.state !== "waiting" && badge(t(`mail.${each.state}`), each.state === "failed" ? "bad" : "good"),
      h("p.hint", [each.reason, each.next_attempt && t("mail.nextAttempt", moment(each.next_attempt))].filter(Boolean).join(" · ")),
    );
  const retry = path =>
    call("POST", path)
      .then(() => toast(t("mail.retrying")))
      .then(update);
  const inspect = async ({ id }) => tell(id, h("pre.log", (await get(at`queue/${id}`)).header), true);
  const remove = async ({ id }) =>
    (await confirm(t("removeTitle", id), h("p", t("mail.removeText")), t("remove"))) && call("DELETE", at`queue/${id}`).then(update);
  const list = table(
    [
      [
        t("mail.sender"),
        message => [h("strong", message.sender || "<>"), h("p.hint", `${size(message.size)} · ${since(message.received)}`)],
      ],
      [t("mail.recipients"), message => message.recipients.map(recipient), "wide"],
      [
        "",
        message => [
          button(t("details"), () => inspect(message), ".small"),
          button(t("mail.retry"), () => retry(at`queue/${message.id}/retry`), ".small"),
          button(t("remove"), () => remove(message), ".small"),
        ],
        "buttons",
      ],
    ],
    message => message.id,
    empty("mail", t("mail.queueEmpty"), t("mail.queueEmptyText")),
  );
  async function update() {
    list.fill(await get("queue", { limit: MAX_ROWS }));
  }
  await page.follow(3000, update);
  return card(
    t("mail.queue"),
    button(t("mail.retryAll"), () => retry("queue/retry"), ".small"),
    list.node,
  );
}

// Asking the DNS takes a while, so the page does not wait for it.
function records(page) {
  const list = table(
    [
      [t("mail.record"), record => [h("strong", [...new Set([record.purpose, record.type])].join(" · ")), h("p.hint", record.name)]],
      [
        t("value"),
        record => [copyable(record.value), record.state !== "ok" && record.found.map(found => h("p.hint", t("mail.found", found)))],
        "wide",
      ],
      [t("state"), record => badge(t(`dns.${record.state}`), record.state === "ok" ? "good" : "warn")],
    ],
    record => `${record.purpose} ${record.name}`,
    h("div"),
  );
  list.node.append(h("p.body.muted", t("mail.asking")));
  get("mail/dns").then(list.fill, error => toast(error.message, "bad"));
  return card(t("mail.dns"), button(t("mail.checkAgain"), page.refresh, ".small"), list.node);
}
