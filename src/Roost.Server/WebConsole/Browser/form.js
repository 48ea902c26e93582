// The form for any table of settings, made from the server's declarations.

import { keyOf } from "./api.js";
import { change, problemView } from "./changes.js";
import { ask, confirm, dialog } from "./dialogs.js";
import { h, icon, newId, prose, show } from "./dom.js";
import { inputFor } from "./inputs.js";
import { brief, fieldsOf, spelledOut, titleOf } from "./settings.js";
import { t } from "./text.js";
import { badge, button, iconButton, notice, search } from "./ui.js";

// A longer table shows what is set or usual, and the rest on request.
const SHORT_TABLE = 12;
const USUAL = [
  "match",
  "from",
  "to",
  "domains",
  "hostname",
  "listen",
  "listen_tls",
  "hosts",
  "root",
  "can",
  "quota",
  "groups",
  "admin",
  "tls",
  "clients",
  "users",
];

const rank = field => (USUAL.includes(field.key) ? USUAL.indexOf(field.key) : USUAL.length);

export const mayDiscard = async isDirty =>
  !isDirty || !!(await confirm(t("form.discardTitle"), h("p", t("form.discardText")), t("form.discard")));

/**
 * `page.refresh` is called once something is saved, and `page.isDirty` is set here.
 * `except` names the keys that the page shows in another way.
 */
export function settingsForm(page, settings, path, { except = [], inDialog = false } = {}) {
  const isNew = settings.valueAt(path) === undefined && path.length > 1;
  const [edits, errorSlots] = [new Map(), new Map()];
  const [problems, count] = [h("div.stack", { role: "alert" }), h("span.muted")];
  const bar = h(
    "footer.savebar",
    count,
    button(t("form.discard"), () => page.refresh(), "", { hidden: inDialog }),
    button(t("form.review"), save, ".primary"),
  );
  page.isDirty = () => edits.size > 0;
  tally();
  return h(
    "form.settings",
    { onsubmit: event => event.preventDefault() },
    problems,
    tableOf(path, settings.typeAt(path), settings.valueAt(path) ?? {}, except),
    bar,
  );

  function tally() {
    bar.hidden = !edits.size && !inDialog;
    count.textContent = edits.size ? t("form.unsaved", edits.size) : "";
  }

  function edit(at, value, original) {
    edits.delete(keyOf(at));
    if (JSON.stringify(value) !== JSON.stringify(original ?? null)) edits.set(keyOf(at), { at, value });
    tally();
  }

  // A new table is sent whole, as it may need several keys to be valid.
  function changes() {
    if (!isNew) return [...edits].map(([key, { value }]) => ({ key, value }));
    const table = {};
    for (const { at, value } of edits.values()) {
      at.slice(path.length, -1).reduce((above, name) => (above[name] ??= {}), table)[at.at(-1)] = value;
    }
    return [{ key: keyOf(path), value: table }];
  }

  async function save() {
    errorSlots.forEach(slot => show(slot));
    show(problems);
    try {
      if (await change(changes(), settings.version)) page.refresh();
    } catch (error) {
      explain(error);
    }
  }

  function explain(error) {
    const errors = error.problems?.filter(found => found.severity === "error") ?? [];
    const slotOf = found =>
      errorSlots.get(
        [...errorSlots.keys()]
          .filter(key => `${found.key}.`.startsWith(`${key}.`))
          .sort()
          .at(-1),
      );
    show(problems, errors.length ? errors.filter(found => !slotOf(found)).map(problemView) : notice("bad", h("p", prose(error.message))));
    for (const found of errors.filter(slotOf)) {
      slotOf(found).append(h("p", prose(`${found.problem} ${found.remedy}`)));
      for (let above = slotOf(found); above; above = above.parentElement.closest(".setting, details")) {
        above.hidden = false;
        if (above instanceof HTMLDetailsElement) above.open = true;
      }
    }
    (problems.hasChildNodes() ? problems : slotOf(errors[0])).scrollIntoView({ block: "center" });
  }

  function tableOf(at, type, table, omitted = []) {
    const fields = fieldsOf(type).filter(field => !omitted.includes(field.key));
    if (fields.length > SHORT_TABLE) fields.sort((a, b) => rank(a) - rank(b));
    const rows = fields.map(field => ({ field, node: rowOf([...at, field.key], field, spelledOut(table[field.key], field.type)) }));
    if (fields.length <= SHORT_TABLE)
      return h(
        "div",
        rows.map(row => row.node),
      );

    const isUsual = ({ key, required }) =>
      required || key in table || USUAL.includes(key) || [...edits.keys()].some(each => each.startsWith(keyOf([...at, key])));
    const filter = search(t("form.search"), arrange);
    const all = h("input", { type: "checkbox", onchange: arrange, checked: !fields.some(isUsual) });
    arrange();
    return h(
      "div",
      h("div.toolbar", filter, h("label.check", all, t("form.showAll", fields.length))),
      rows.map(row => row.node),
    );

    function arrange() {
      const words = filter.value.trim().toLowerCase();
      for (const { field, node } of rows) {
        node.hidden = words
          ? !`${field.key} ${titleOf(field.key)} ${field.help}`.toLowerCase().includes(words)
          : !all.checked && !isUsual(field);
      }
    }
  }

  function rowOf(at, field, value) {
    const [id, error] = [newId(), h("div.error", { role: "alert" })];
    const help = h("p.hint", { id: `${id}-help` }, prose(field.help), field.range && ` (${field.range})`);
    const marks = [
      field.required && badge(t("form.required")),
      settings.overridden.includes(keyOf(at)) && badge(t("form.overridden"), "warn"),
    ];
    errorSlots.set(keyOf(at), error);
    if (field.type.kind === "table") return nested(at, field, value, help, error);

    const control =
      field.type.item?.kind === "table"
        ? isNew
          ? h("p.muted", t("form.afterSaving"))
          : tableList(page, settings, at)
        : inputFor(field, value, fresh => edit(at, fresh, value), { id, "aria-describedby": help.id });
    return h(
      "div.setting",
      h("div", h("label", { for: id, id: `${id}-label` }, titleOf(field.key)), marks, help),
      h("div", control, error),
    );
  }

  // Its rows are made when it is opened: tables nest without end.
  function nested(at, field, value, help, error) {
    const [content, state] = [h("div.inner"), h("span.state", value ? brief(value) : "")];
    const clear = () => {
      [...edits.keys()].filter(key => key.startsWith(`${keyOf(at)}.`)).forEach(key => edits.delete(key));
      edit(at, null, value);
      state.textContent = "";
      content.replaceChildren(tableOf(at, field.type, {}));
    };
    const ontoggle = () =>
      content.hasChildNodes() ||
      content.append(tableOf(at, field.type, value ?? {}), h("div.row", value && button(t("form.clear"), clear, ".small")));
    return h(
      "details.group",
      { ontoggle },
      h("summary", h("div", h("strong", titleOf(field.key)), help, error), state, icon("down")),
      content,
    );
  }
}

/** Edits one table in front of the page, and refreshes the page if it was saved. */
export async function editTable(page, settings, path) {
  if (!(await mayDiscard(page.isDirty?.()))) return;
  const inner = {};
  const isSaved = await dialog(
    keyOf(path),
    close => {
      inner.refresh = () => close(true);
      return settingsForm(inner, settings, path, { inDialog: true });
    },
    { wide: true, mayLeave: () => mayDiscard(inner.isDirty()) },
  );
  if (isSaved) page.refresh();
}

export const addNamedTable = (page, settings, path) =>
  ask(t("add"), [{ name: "name", label: t("name"), required: true }], t("continue"), ({ name }) => name).then(
    name => name && editTable(page, settings, [...path, name]),
  );

export async function removeTable(page, settings, path) {
  if (await change([{ key: keyOf(path) }], settings.version, { title: t("removeTitle", keyOf(path)), verb: t("remove") })) page.refresh();
}

/** Tables by name or in order, with the buttons that add, edit, move and remove them. */
export function tableList(page, settings, path) {
  const isOrdered = settings.typeAt(path).kind === "list";
  const entries = Object.keys(settings.valueAt(path) ?? {}).map(name => [name, settings.valueAt([...path, name])]);
  const guarded = action => async () => (await mayDiscard(page.isDirty?.())) && action();
  const move = (name, by) =>
    guarded(async () => (await change([{ key: keyOf([...path, name]), move_to: +name + by }], settings.version)) && page.refresh());
  const add = () => (isOrdered ? editTable(page, settings, [...path, String(entries.length)]) : addNamedTable(page, settings, path));
  return h(
    "div.stack.tight",
    entries.length > 0 &&
      h(
        "ol.items",
        entries.map(([name, table], index) => {
          const { match, from, ...rest } = table;
          const title = isOrdered ? brief(match ?? from ?? `${index + 1}`) : name;
          return h(
            "li",
            h("div", h("strong", title), h("span.state", brief(isOrdered ? rest : table))),
            h(
              "div.actions",
              isOrdered && iconButton("up", t("form.moveUp", title), move(name, -1), index === 0),
              isOrdered && iconButton("down", t("form.moveDown", title), move(name, 1), index === entries.length - 1),
              button(t("edit"), () => editTable(page, settings, [...path, name]), ".small", { "aria-label": `${t("edit")} ${title}` }),
              iconButton(
                "close",
                `${t("remove")} ${title}`,
                guarded(() => removeTable(page, settings, [...path, name])),
              ),
            ),
          );
        }),
      ),
    h("div.row", button(t("add"), add, ".small")),
  );
}
