// Turns what the user does into edits. Controls say what they mean in data- attributes.

import { byId } from "./dom.mjs";
import { download, upload } from "./files.mjs";
import { savePicture, showTable } from "./plot_tools.mjs";
import { remember } from "./preferences.mjs";
import { echo, valueOf } from "./sliders.mjs";

async function copy(button, words) {
  const source = button.parentNode.querySelector("[readonly]");
  source.select();
  // The clipboard API exists only on https and localhost.
  await (navigator.clipboard?.writeText(source.value) ?? Promise.reject()).catch(() => document.execCommand("copy"));
  button.firstChild.data = words.copied;
}

export function listen(session, screen) {
  const on = (type, handler) => document.addEventListener(type, (event) => handler(event.target, event));
  const plotOf = (node) => screen.plots.get(node.closest(".panel").dataset.panel);
  const local = {
    table: (button) => showTable(plotOf(button), screen.words),
    svg: (button) => savePicture(plotOf(button), "svg"),
    png: (button) => savePicture(plotOf(button), "png"),
    unzoom: (button) => plotOf(button).unzoom(),
    play: (button) => screen.crowd.togglePlay(button),
    undo: () => screen.undo.go(-1),
    redo: () => screen.undo.go(1),
    fold: (button) => button.setAttribute("aria-expanded", button.getAttribute("aria-expanded") === "false"),
    dismiss: (button) => button.parentNode.remove(),
    close: (button) => button.closest("dialog").close(),
    copy: (button) => copy(button, screen.words),
    download: (button) => download(button.dataset.file, session, screen),
    paste: (button) => upload(button.dataset.into ?? "data", new Blob([button.parentNode.querySelector("textarea").value]), session, screen),
    reopen: (button) => screen.closedTabs.reopen(button.dataset.work),
    "decline-work": () => screen.closedTabs.decline(),
    "forget-work": () => screen.closedTabs.forget(),
    forget: () => {
      remember("solved", []);
      session.refresh();
    },
  };

  function send(node, value) {
    const { do: action, name } = node.dataset;
    if (action === "option" && name === "lang") remember("language", value);
    session.edit(action, name, value);
  }

  on("click", (target, { detail }) => {
    const button = target.closest("button");
    // The second half of a double click would act twice, or on whatever has moved under the pointer.
    if (detail > 1 && (target.matches("dialog") || (button?.dataset.do && !["option", "step"].includes(button.dataset.do)))) return;
    if (button?.dataset.do) send(button, button.dataset.value);
    else if (button?.dataset.local) local[button.dataset.local](button);
    for (const menu of document.querySelectorAll("details.menu[open]")) if (button || !menu.contains(target)) menu.open = false;
    if (target.matches("dialog")) target.close(); // a click on the backdrop
  });

  on("pointerdown", (target) => {
    if (target.matches("[data-moment]")) screen.crowd.isHeld = true;
    else if (target.type === "range" && !target.disabled) screen.heldSlider = target;
  });

  function release() {
    screen.heldSlider = null;
    if (screen.crowd) screen.crowd.isHeld = false;
    if (!session.dragging) return;
    session.dragging = false;
    for (const plot of screen.plots.values()) plot.thaw();
    session.refresh();
  }
  for (const type of ["pointerup", "pointercancel", "touchend", "blur"]) addEventListener(type, release);

  on("input", (target) => {
    if (target.matches("[data-moment]")) {
      screen.crowd.stop();
      screen.crowd.seek(Number(target.value));
    } else if (target.type === "range") {
      if (target === screen.heldSlider && !session.dragging) {
        session.dragging = true;
        for (const plot of screen.plots.values()) plot.freeze(target.dataset.name === "t_end");
      }
      target.wasMoved = true;
      echo(target, valueOf(target));
      send(target, valueOf(target));
    } else if (target.type === "text") {
      target.isBeingTyped = true;
    }
  });

  on("change", (target) => {
    target.isBeingTyped = false;
    if (target.matches("[data-moment]")) screen.crowd.remember();
    else if (target.type === "file" && target.files[0]) upload(target.dataset.upload, target.files[0], session, screen).then(() => (target.value = ""));
    else if (target.type === "checkbox") send(target, target.checked ? "1" : "");
    else if (target.type !== "range" && target.dataset.do) send(target, target.value);
  });
  on("focusout", (target) => (target.isBeingTyped = false));
  on("keydown", (target, { key }) => {
    if (key === "Escape") target.closest("details.menu")?.removeAttribute("open");
  });

  byId("dialog").addEventListener("close", () => session.state.options.dialog && session.edit("option", "dialog", ""));
}
