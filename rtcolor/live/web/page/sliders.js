// The sliders: what they show, and how a finger moves them.

import { send } from "./connection.js";
import { $, all, clamped } from "./dom.js";

const SLIP_PIXELS = 10;  // a finger that has moved this far has shown whether it slides or scrolls
const THUMB_PIXELS = 16;
const sliders = all(".track input");
let held = null;  // the slider under a pointer, which the status must not move

export const kelvinText = kelvin => `${Math.round(kelvin / 10) * 10} K`;

// The temperature's slider runs in negative mired, where equal steps look equal and cool lies to the right.
function valueOf(slider) {
  return slider.id === "kelvin" ? -1e6 / slider.value : Number(slider.value);
}

function placeFor(slider, value) {
  if (slider.id === "kelvin") return -1e6 / value;
  return value === "auto" ? slider.dataset.default : value;
}

function textFor(slider, value) {
  if (slider.id === "kelvin") return kelvinText(value);
  if (value === "auto") return "auto";
  if (slider.dataset.unit === "%") return `${Math.round(100 * value)}%`;
  const sign = slider.min < 0 && value > 0 ? "+" : "";
  const decimals = Math.ceil(-Math.log10(slider.step));
  return `${sign}${value.toFixed(decimals)} ${slider.dataset.unit}`.trim();
}

function label(slider, value) {
  slider.ariaValueText = textFor(slider, value);
  $(`${slider.id}-text`).textContent = slider.ariaValueText;
}

export function showOnSliders(status) {
  for (const slider of sliders) {
    if (slider === held || !(slider.id in status)) continue;
    slider.value = placeFor(slider, status[slider.id]);
    label(slider, status[slider.id]);
  }
}

function sendValueOf(slider) {
  label(slider, valueOf(slider));
  send({ [slider.id]: valueOf(slider) });
}

function moveTo(slider, x) {
  const box = slider.getBoundingClientRect();
  const share = clamped((x - box.x - THUMB_PIXELS / 2) / (box.width - THUMB_PIXELS));
  slider.value = Number(slider.min) + share * (slider.max - slider.min);
  sendValueOf(slider);
}

// On a touch screen the pointer goes to the track, and moves the slider only by a tap or a sideways slide.
function followPointers(slider) {
  const track = slider.parentElement;
  let start = null;
  let isSliding = false;
  track.onpointerdown = event => {
    held = slider;
    if (event.target !== track || slider.matches(":disabled")) return;
    start = event;
    isSliding = false;
    track.setPointerCapture(event.pointerId);
  };
  track.onpointermove = event => {
    if (!start) return;
    const across = Math.abs(event.x - start.x);
    const down = Math.abs(event.y - start.y);
    if (!isSliding && down > SLIP_PIXELS && down > across) {
      start = null;
    } else if (isSliding || across > SLIP_PIXELS) {
      isSliding = true;
      moveTo(slider, event.x);
    }
  };
  track.onpointerup = event => {
    if (start) moveTo(slider, event.x);
    start = null;
  };
  track.onpointercancel = () => {
    start = null;
  };
}

export function listenToSliders() {
  for (const slider of sliders) {
    slider.oninput = () => sendValueOf(slider);
    followPointers(slider);
  }
  for (const ending of ["pointerup", "pointercancel"]) {
    addEventListener(ending, () => {
      held = null;
    });
  }
}
