// Picking a grey, and marking a rectangle, on either picture. Places are in pixels of the window.

import { send } from "./connection.js";
import { $, all, clamped, dismissNotice, outline, say } from "./dom.js";
import { isMirrored } from "./pictures.js";

const SLIP_PIXELS = 16;  // a press that moves no further is a click
const LEAST_SIDE_PIXELS = 8;
const KEY_STEPS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const STEPS_ACROSS = 40;

let status = null;
let refusal = "";  // why the picture takes no click just now
let armed = null;  // "reference" or "region", after a press of its button
let press = null;  // the pane, the place and the pointer with which a rectangle began
let cursor = [0.5, 0.5];

export const backToAuto = () => send({ lock: false, reference: null });
const UNDO = { label: "Back to automatic", run: backToAuto };

export function allowPicking(newStatus, newRefusal) {
  status = newStatus;
  refusal = newRefusal;
  $("stage").classList.toggle("controllable", !refusal);
  if (refusal) cancel();
}

function arm(kind) {
  armed = kind;
  $("stage").classList.toggle("marking", kind !== null);
  for (const name of ["reference", "region"]) $(`mark-${name}`).ariaPressed = name === kind;
}

function endDrag() {
  press = null;
  outline($("dragged-box"), null);
}

function cancel() {
  endDrag();
  arm(null);
}

function sharesOf(element, [x, y]) {
  const box = element.getBoundingClientRect();
  return [clamped((x - box.x) / box.width), clamped((y - box.y) / box.height)];
}

function inPicture(pane, place) {
  const [x, y] = sharesOf(pane, place);
  return [isMirrored() ? 1 - x : x, y];
}

function boxBetween([x, y], [otherX, otherY]) {
  return [Math.min(x, otherX), Math.min(y, otherY), Math.abs(x - otherX), Math.abs(y - otherY)];
}

function drawTo(place) {
  outline($("dragged-box"), boxBetween(sharesOf($("stage"), press.place), sharesOf($("stage"), place)));
}

// A finger marks a rectangle only after a press of the button, since it also scrolls and zooms.
const mayMark = () => armed !== null || !press.isTouch;

function finishAt(place) {
  const { pane, place: start, isKeyboard } = press;
  const [, , width, height] = boxBetween(start, place);
  const isClick = Math.max(width, height) <= (isKeyboard ? 0 : SLIP_PIXELS);
  const isSwipe = !isClick && !mayMark();
  endDrag();
  if (isSwipe) return;
  if (refusal) {
    say(refusal);
  } else if (isClick && armed === null) {
    send({ grey: inPicture(pane, start) }, () => say("Balanced on that spot, and locked", UNDO));
  } else if (isClick || Math.min(width, height) < LEAST_SIDE_PIXELS) {
    say("That is too small to measure. Drag from one corner to the other");
  } else {
    mark(boxBetween(inPicture(pane, start), inPicture(pane, place)));
  }
}

function mark(box) {
  if (armed === "region") {
    const undo = { label: "Undo", run: () => send({ reset: ["region"] }) };
    send({ mark_region: box, lock: false, reference: null }, () => say("The white balance follows that region", undo));
  } else {
    send({ mark_grey: box }, () => say("The white balance follows that grey", UNDO));
  }
  arm(null);
}

function onPress(event) {
  if (!event.isPrimary || event.button !== 0) {
    endDrag();  // a second finger makes it a pinch
    return;
  }
  const pane = event.currentTarget;
  press = { pane, place: [event.x, event.y], isTouch: event.pointerType === "touch" };
  pane.setPointerCapture(event.pointerId);
}

function onMove(event) {
  if (press && !press.isKeyboard && mayMark() && !refusal) drawTo([event.x, event.y]);
}

function onRelease(event) {
  if (press && !press.isKeyboard) finishAt([event.x, event.y]);
}

function placeOfCursor() {
  const box = $("after-pane").getBoundingClientRect();
  return [box.x + cursor[0] * box.width, box.y + cursor[1] * box.height];
}

function onKey(event) {
  const step = KEY_STEPS[event.key];
  const isPick = event.key === "Enter" || event.key === " ";
  if (!step && !isPick) return;
  event.preventDefault();
  if (step && !event.shiftKey) {
    endDrag();
  } else {
    press ??= { pane: $("after-pane"), place: placeOfCursor(), isKeyboard: true };
  }
  if (isPick) {
    finishAt(placeOfCursor());
    return;
  }
  cursor = cursor.map((share, axis) => clamped(share + step[axis] / STEPS_ACROSS));
  Object.assign($("cursor").style, { left: `${100 * cursor[0]}%`, top: `${100 * cursor[1]}%` });
  if (press) drawTo(placeOfCursor());
}

function toggleArmed(kind) {
  if (armed === kind) {
    cancel();
    return;
  }
  arm(kind);
  $("after-pane").focus();
  say(kind === "region" ? "Drag over the part to measure" : "Drag over something grey or white");
}

export function listenToPictures() {
  for (const pane of all("figure")) {
    pane.onpointerdown = onPress;
    pane.onpointermove = onMove;
    pane.onpointerup = onRelease;
    pane.onpointercancel = endDrag;
  }
  $("after-pane").onkeydown = onKey;
  $("mark-reference").onclick = () => toggleArmed("reference");
  $("mark-region").onclick = () => toggleArmed("region");
  $("clear").onclick = () => send(Array.isArray(status.region) ? { reference: null, region: null } : { reference: null });
  addEventListener("keydown", event => {
    if (event.key !== "Escape") return;
    cancel();
    dismissNotice();
  });
}
