// In admin, an alarm's form shows only the fields that its kind uses. One that holds a mistake stays on show.

(() => {
  /** @type {Record<string, (kind: string) => boolean>} */
  const USES = {
    limit: (kind) => kind !== "state" && kind !== "quality",
    values: (kind) => kind === "state",
    window: (kind) => kind === "rate",
    other_point: (kind) => kind === "deviation",
  };

  function fit() {
    for (const menu of document.querySelectorAll("select[name$='kind']:has(option[value='deviation'])")) {
      const kind = /** @type {HTMLSelectElement} */ (menu).value;
      for (const [name, uses] of Object.entries(USES)) {
        const row = menu.closest("fieldset")?.querySelector(`.form-row.field-${name}`);
        row?.classList.toggle("hidden", !uses(kind) && !row.querySelector(".errorlist"));
      }
    }
  }

  for (const type of ["DOMContentLoaded", "change", "formset:added"]) document.addEventListener(type, fit);
})();
