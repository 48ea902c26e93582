// Every change to the configuration goes this way: it is tried, shown, and only then saved.

import { Refusal, call } from "./api.js";
import { confirm } from "./dialogs.js";
import { h, prose } from "./dom.js";
import { t } from "./text.js";
import { notice, toast } from "./ui.js";

const LINE_STYLES = { "+": "div.added", "-": "div.removed", "@": "div.place" };

export const diffView = diff =>
  diff
    ? h(
        "pre.diff",
        { tabindex: 0 },
        diff
          .trimEnd()
          .split("\n")
          .filter((line, index, lines) => !(line.startsWith("--- ") && lines[index + 1]?.startsWith("+++ ")))
          .map(line => (line.startsWith("+++ ") ? h("div.file", line.slice(4)) : h(LINE_STYLES[line[0]] ?? "div", line || " "))),
      )
    : h("p.muted", t("change.none"));

export const problemView = found =>
  notice(
    found.severity === "error" ? "bad" : "warn",
    h("p", found.file && h("strong", `${found.file}:${found.line} `), prose(found.problem)),
    h("p.muted", prose(found.remedy)),
  );

/**
 * Resolves to whether it was saved, and throws a Refusal with its problems if it cannot be.
 * Without `review`, it asks only if the change would lock the user out.
 */
export async function commit(method, path, parameters, { review = true, title = t("change.title"), verb = t("save") } = {}) {
  const trial = await call(method, path, { ...parameters, dry_run: true });
  if (!trial.acceptable) {
    const errors = trial.problems.filter(found => found.severity === "error");
    const sentences = new Set(errors.map(found => `${found.problem} ${found.remedy}`));
    throw new Refusal({ detail: [...sentences].join(" "), problems: trial.problems });
  }
  const content = [
    trial.lockout && notice("bad", h("strong", t("change.lockout")), h("p", prose(trial.lockout))),
    diffView(trial.diff),
    trial.problems.filter(found => found.severity === "error" || !found.standing).map(problemView),
  ];
  if (
    (review || trial.lockout) &&
    !(await confirm(title, content, trial.lockout ? t("change.anyway") : verb, { danger: !!trial.lockout, wide: true }))
  ) {
    return false;
  }
  await call(method, path, { ...parameters, version: trial.version, confirm: !!trial.lockout });
  toast(t("change.saved"));
  return true;
}

export const change = (changes, version, options) => commit("PATCH", "settings", { changes, version }, options);
