// What the pages of all kinds of service share.

import { at, call, get } from "../api.js";
import { commit } from "../changes.js";
import { confirm } from "../dialogs.js";
import { h, prose, show } from "../dom.js";
import { removeTable, settingsForm } from "../form.js";
import { moment, number, size, span, t } from "../text.js";
import { badge, button, card, heading, link, notice, table, tabs } from "../ui.js";

const PAGE_OF_KIND = { web: "sites", ftp: "ftp", smtp: "mail/smtp", pop3: "mail/pop3" };
const TONES = { running: "good", stopped: "plain", failed: "bad" };

const partsOf = service => service.name.split(/\.(.*)/s).slice(0, 2);

function addressOf(service) {
  const [kind, name] = partsOf(service);
  return kind in PAGE_OF_KIND ? PAGE_OF_KIND[kind] + at`/${name}` : `settings/forms/${kind}`;
}

// Where a service listens on all addresses, it is reached by its name, or as the console is.
function urlsOf(service) {
  const host = service.hosts.find(each => !each.includes("*"));
  return [
    ...new Set(
      service.urls.map(url =>
        url.replace(/0\.0\.0\.0|\[::]/, host ?? location.hostname).replace(/127\.0\.0\.1|\[::1]/, host ?? "localhost"),
      ),
    ),
  ];
}

const urlView = url => h("div", /^https?:/.test(url) ? h("a", { href: url, target: "_blank", rel: "noreferrer" }, url) : url);

function switchButton(service, then, style) {
  const verb = service.state === "stopped" ? "start" : "stop";
  const action = async () => (await commit("POST", at`services/${service.name}/${verb}`, {}, { review: false })) && then();
  return button(t(`service.${verb}`), action, style, { "aria-label": `${t(`service.${verb}`)} ${service.name}` });
}

/** The services of some kinds, or of all, kept up to date. */
export async function serviceTable(page, kinds, whenEmpty) {
  const list = table(
    [
      [t("service"), service => [h("strong", link(addressOf(service), service.name)), service.error && h("p.error", prose(service.error))]],
      [t("state"), service => badge(t(`service.${service.state}`), service.error ? "bad" : TONES[service.state])],
      [t("addresses"), service => urlsOf(service).map(urlView)],
      [t("connections"), service => number(service.connections), "number"],
      ["", service => switchButton(service, update, ".small"), "buttons"],
    ],
    service => service.name,
    whenEmpty,
  );
  async function update() {
    list.fill((await get("services")).filter(service => kinds?.includes(partsOf(service)[0]) ?? true));
  }
  await page.follow(3000, update);
  return list.node;
}

/** The page of one service. `more` has the tabs of its kind, each as [title, content]. */
export async function servicePage(page, settings, path, tab = "settings", more = {}) {
  const service = (await get("services")).find(each => each.name === path.join("."));
  if (!service) throw new Error(t("error.gone", path.join(".")));
  const views = {
    settings: [t("page.settings"), () => card(null, null, settingsForm(page, settings, path, { except: Object.keys(more) }))],
    ...more,
    statistics: [t("statistics"), () => statistics(page, service.name)],
  };
  const remove = () => removeTable({ refresh: () => (location.hash = `#/${PAGE_OF_KIND[path[0]].split("/")[0]}`) }, settings, path);
  return [
    heading(
      [service.name, badge(t(`service.${service.state}`), TONES[service.state])],
      h("span.urls", urlsOf(service).map(urlView)),
      switchButton(service, page.refresh),
      button(t("remove"), remove),
    ),
    service.error && notice("bad", prose(service.error)),
    tabs(addressOf(service), tab, Object.fromEntries(Object.entries(views).map(([id, [title]]) => [id, title]))),
    await (views[tab] ?? views.settings)[1](service),
  ];
}

async function statistics(page, scope) {
  const [figures, period] = [h("dl.tiles"), h("p.hint")];
  const counts = scope.startsWith("web.")
    ? ["requests", "errors", "not_modified", "html", "images", "compressed"]
    : ["requests", "errors", "uploads", "downloads"];
  async function update() {
    const report = (await get("statistics")).find(each => each.scope === scope);
    const tile = (name, format) => h("div", h("dt", t(`count.${name}`)), h("dd", format(report?.[name] ?? 0)));
    show(
      figures,
      counts.map(name => tile(name, number)),
      tile("bytes_sent", size),
      tile("bytes_received", size),
      scope.startsWith("web.") && tile("bytes_saved_by_compression", size),
      tile("logins", number),
      tile("failed_logins", number),
      tile("uptime_seconds", span),
    );
    show(period, report && t("statistics.since", moment(report.since)));
  }
  async function reset() {
    if (await confirm(t("statistics.reset"), h("p", t("statistics.resetText", scope)), t("statistics.reset"))) {
      await call("POST", "statistics/reset", { scope });
      await update();
    }
  }
  await page.follow(2000, update);
  return card(t("statistics"), button(t("statistics.reset"), reset, ".small"), h("div.body", figures, period));
}
