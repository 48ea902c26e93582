import { at, keyOf } from "../api.js";
import { change } from "../changes.js";
import { ask } from "../dialogs.js";
import { listOf, loadSettings } from "../settings.js";
import { t } from "../text.js";
import { button, card, empty, heading } from "../ui.js";
import { connectionCard } from "./activity.js";
import { servicePage, serviceTable } from "./services.js";

export async function ftp(page, name, tab) {
  if (name) return servicePage(page, await loadSettings(), ["ftp", name], tab);
  return [
    heading("FTP", t("ftp.subtitle"), button(t("ftp.add"), addService, ".primary")),
    card(null, null, await serviceTable(page, ["ftp"], empty("ftp", t("ftp.empty"), t("ftp.emptyText")))),
    await connectionCard(page, "ftp."),
  ];
}

async function addService() {
  const settings = await loadSettings();
  const added = await ask(
    t("ftp.add"),
    [
      { name: "name", label: t("name"), required: true, placeholder: "main" },
      { name: "listen", label: t("ftp.listen"), hint: t("ftp.listenHint"), required: true, value: ":21" },
      { name: "hosts", label: t("sites.hosts"), hint: t("ftp.hostsHint"), placeholder: "ftp.example.org" },
      { name: "tls", label: "TLS", choices: ["self-signed", "auto", "none"].map(each => [each, t(`sites.tls.${each}`)]) },
      { name: "passive_ports", label: t("ftp.passive"), hint: t("ftp.passiveHint"), placeholder: "50000-50100" },
    ],
    t("continue"),
    async ({ name, listen, hosts, tls, passive_ports }) => {
      if (settings.valueAt(["ftp", name])) throw new Error(t("ftp.taken", name));
      const given = Object.entries({ listen: listOf(listen), hosts: listOf(hosts), tls: tls !== "none" && tls, passive_ports });
      const changes = [{ key: keyOf(["ftp", name]), value: Object.fromEntries(given.filter(([, value]) => value)) }];
      return (await change(changes, settings.version)) && name;
    },
  );
  if (added) location.hash = at`#/ftp/${added}`;
}
