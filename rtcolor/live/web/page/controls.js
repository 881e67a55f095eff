// The switches, choices, menus and buttons. Those of declared controls are made by widgets.py.

import { get, send } from "./connection.js";
import { $, all, say, setText } from "./dom.js";
import { backToAuto } from "./picking.js";

const SURVEY_MILLISECONDS = 30_000;
let status = null;
let webcams = {};

// A button that has nothing to do stays where it is, so that it keeps the focus after it is pressed.
function offer(button, hasUse) {
  button.ariaDisabled = !hasUse;
  button.tabIndex = hasUse ? 0 : -1;
}

function fillMenu(menu, labelsByValue, chosen) {
  const listed = JSON.stringify(labelsByValue);
  if (menu.dataset.listed !== listed) {
    menu.dataset.listed = listed;
    menu.replaceChildren(...Object.entries(labelsByValue).map(([value, label]) => new Option(label, value)));
  }
  if (menu.value !== chosen) menu.value = chosen;
}

// A look that was given by a flag is listed too, though the page cannot choose it again.
function showLooks() {
  const labels = { "": "None" };
  for (const name of [...status.luts, status.lut ?? ""]) {
    if (name) labels[name] = name.replace(/\.cube$/i, "");
  }
  fillMenu($("lut"), labels, status.lut ?? "");
}

function showWebcams() {
  $("webcam-row").hidden = Object.keys(webcams).length === 0;
  fillMenu($("webcam"), webcams, status.source);
}

async function surveyWebcams() {
  try {
    webcams = await (await get("webcams.json", SURVEY_MILLISECONDS)).json();
  } catch {
    return;  // the headline reports failures
  }
  showWebcams();
}

function balanceText() {
  if (status.locked) return "Locked, and so does not follow the light";
  if (status.reference_state === "seen") return "Follows the grey that you marked";
  if (status.reference_state) return `Waits for the grey that you marked, which is ${status.reference_state}`;
  return "Automatic. If it is wrong, click something grey in the picture";
}

export function showOnControls(newStatus) {
  const mayHaveOtherWebcams = newStatus.source !== status?.source || newStatus.trouble !== status?.trouble;
  status = newStatus;
  if (mayHaveOtherWebcams) surveyWebcams();
  $("correct").checked = !status.bypass;
  for (const box of all("[data-on]")) box.checked = Boolean(status[box.name]);
  for (const radio of all("[data-json]")) radio.checked = JSON.parse(radio.dataset.json) === status[radio.name];
  for (const radio of all("[name=lock]")) radio.checked = radio.value === `${status.locked}`;
  for (const button of all("[data-resets]")) offer(button, status.changed.includes(button.dataset.resets));
  offer($("auto"), status.locked || status.reference !== null);
  setText($("balance-text"), balanceText());
  setText($("keep"), status.keep_skin ? "Forget how I look" : "This is how I look");
  if (status.can_remember) $("remember").hidden = false;
  showLooks();
  showWebcams();
}

function toggleKeptSkin() {
  if (status.keep_skin) {
    send({ keep_skin: false });
  } else {
    send({ keep_skin: true }, () => say("Your face is held to how it looks now"));
  }
}

function nameSnapshot() {
  const localTime = new Date(Date.now() - 60_000 * new Date().getTimezoneOffset()).toISOString();
  $("snapshot").download = `rtcolor-${localTime.slice(0, 19).replace(/[-:]/g, "").replace("T", "-")}.png`;
}

export function listenToControls() {
  for (const box of all("[data-on]")) {
    box.onchange = () => send({ [box.name]: JSON.parse(box.checked ? box.dataset.on : box.dataset.off) });
  }
  for (const radio of all("[data-json]")) radio.onchange = () => send({ [radio.name]: JSON.parse(radio.dataset.json) });
  for (const button of all("[data-resets]")) button.onclick = () => send({ reset: [button.dataset.resets] });
  document.querySelector("[name=lock][value=true]").onchange = () => send({ lock: true });
  document.querySelector("[name=lock][value=false]").onclick = backToAuto;
  $("auto").onclick = backToAuto;
  $("correct").onchange = () => send({ bypass: !$("correct").checked });
  $("webcam").onchange = () => send({ webcam: $("webcam").value });
  $("webcam").onfocus = surveyWebcams;
  addEventListener("focus", () => status && surveyWebcams());
  $("lut").onchange = () => send({ lut: $("lut").value || null });
  $("keep").onclick = toggleKeptSkin;
  $("remember").onclick = () => send({ remember: true }, () => say("Remembered for this camera"));
  $("reset-all").onclick = () => send({ reset: true }, () => say("All is back as rtcolor was started"));
  $("snapshot").onclick = nameSnapshot;
}
