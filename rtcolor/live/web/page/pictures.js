// The pictures before and after, and how they are laid out.

import { get } from "./connection.js";
import { $, all, isFramed, outline, painted, setText, sleep } from "./dom.js";

const WAKING_MILLISECONDS = 20_000;  // the first picture waits for the webcam
const RETRY_MILLISECONDS = 500;
const STACKING_GAIN = 1.2;  // the two pictures go one above the other only if that makes them this much wider
const stage = $("stage");
let aspect = 16 / 9;
let isComparison = false;  // the demo's one picture holds both before and after

function view() {
  if (isComparison) return "corrected";
  return all("[name=view]").find(radio => radio.checked).value;
}

export const isMirrored = () => $("mirror").checked && !isComparison;

function layOut() {
  const abreast = Math.min(stage.clientWidth / 2, stage.clientHeight * aspect);
  const stacked = Math.min(stage.clientWidth, stage.clientHeight / 2 * aspect);
  for (const name of ["both", "split", "corrected"]) stage.classList.toggle(name, name === view());
  stage.classList.toggle("stacked", stacked > STACKING_GAIN * abreast);
  stage.classList.toggle("mirrored", isMirrored());
  stage.style.setProperty("--split", `${$("split").value}%`);
  document.body.style.setProperty("--aspect", aspect);
}

async function load(image, address) {
  const response = await get(address, WAKING_MILLISECONDS);
  const before = image.src;
  image.src = URL.createObjectURL(await response.blob());
  await image.decode().finally(() => URL.revokeObjectURL(before));
  return response.headers.get("Picture-Number");
}

async function play(image, name, isWanted) {
  let number = 0;
  while (true) {
    await painted();
    if (!isWanted()) continue;
    try {
      number = await load(image, `frame.jpg?view=${name}&after=${number}`);
    } catch {
      number = 0;
      await sleep(RETRY_MILLISECONDS);
      continue;
    }
    if (image.naturalWidth / image.naturalHeight !== aspect) {
      aspect = image.naturalWidth / image.naturalHeight;
      layOut();
    }
  }
}

async function playPlot() {
  while (true) {
    await sleep(RETRY_MILLISECONDS / 2);
    await painted();
    if ($("advanced").open) await load($("plot"), "plot.png").catch(() => {});  // the headline reports failures
  }
}

function outlineFaces(boxes) {
  const outlines = $("found").children;
  while (outlines.length > boxes.length) outlines[0].remove();
  while (outlines.length < boxes.length) $("found").append(document.createElement("span"));
  boxes.forEach((box, index) => outline(outlines[index], box));
}

export function showOnPictures(status) {
  isComparison = status.frame_area[2] < 1;
  $("viewing").hidden = isComparison;
  $("after-caption").hidden = isComparison;
  setText($("after-caption"), status.bypass ? "After: correction is off" : "After");
  outline($("marks"), status.frame_area);
  outline($("reference-box"), status.reference);
  outline($("region-box"), Array.isArray(status.region) ? status.region : null);
  outlineFaces(status.face_boxes);
  const chosen = isFramed ? undefined : localStorage.mirror;
  $("mirror").checked = chosen ? chosen === "true" : status.virtual_camera !== null;
  layOut();
}

export function playPictures() {
  if (matchMedia("(max-width: 700px)").matches) document.querySelector("[name=view][value=split]").checked = true;
  for (const input of [...all("[name=view]"), $("split")]) input.oninput = layOut;
  $("mirror").oninput = () => {
    if (!isFramed) localStorage.mirror = $("mirror").checked;
    layOut();
  };
  new ResizeObserver(layOut).observe(stage);
  play($("picture"), "corrected", () => true);
  play($("before"), "original", () => view() !== "corrected");
  playPlot();
}
