const $ = id => document.getElementById(id);
const radios = name => [...document.getElementsByName(name)];
const sleep = milliseconds => new Promise(wake => setTimeout(wake, milliseconds));
const painted = () => new Promise(requestAnimationFrame);  // which also rests while the tab is hidden
const authorized = () => ({ Authorization: `Bearer ${$("token").value.trim()}` });

async function get(address) {
  const response = await fetch(address, { headers: authorized() });
  if (response.status === 401) $("sign-in").hidden = false;
  if (!response.ok) throw Object.assign(new Error(response.statusText), { status: response.status });
  return response;
}

// Pictures

let view = "corrected";

async function load(image, address) {
  const response = await get(address);
  const before = image.src;
  image.src = URL.createObjectURL(await response.blob());
  await image.decode().finally(() => URL.revokeObjectURL(before));
  return response.headers.get("Picture-Number");
}

async function play(image, name, isWanted) {
  for (let number = 0; ; await painted()) {
    if (!isWanted()) {
      number = 0;
      continue;
    }
    try {
      number = await load(image, `frame.jpg?view=${name}&after=${number}`);
      document.body.style.setProperty("--aspect", image.naturalWidth / image.naturalHeight);
    } catch {
      await sleep(500);
    }
  }
}

const originalLiesOver = () => view === "original" || view === "split";

function layOut() {
  view = radios("view").find(radio => radio.checked).value;
  $("stage").className = view;
  $("before").hidden = view !== "both";
  $("original").hidden = !originalLiesOver();
  $("split").hidden = view !== "split";
  $("frame").style.setProperty("--split", `${view === "split" ? $("split").value : 100}%`);
}

// The status, which keeps every viewer's controls in step

// The temperature's slider runs in negative mired, where equal steps look equal and cool lies to the right.
const SLIDERS = {
  kelvin: {
    place: kelvin => -1e6 / kelvin,
    value: place => -1e6 / place,
    text: kelvin => `${Math.round(kelvin / 10) * 10} K`,
  },
};
const CHOICES = [...document.querySelectorAll("input[data-json]")];

const AUTO_BOXES = [...document.querySelectorAll("input[data-auto-of]")];

function numberText(slider, value) {
  if (value === "auto") return "auto";
  if (slider.dataset.unit === "%") return `${Math.round(100 * value)}%`;
  const sign = slider.min < 0 && value > 0 ? "+" : "";
  const decimals = Math.ceil(-Math.log10(slider.step));
  return `${sign}${value.toFixed(decimals)} ${slider.dataset.unit}`.trim();
}

for (const slider of document.querySelectorAll("input[data-unit]")) {
  SLIDERS[slider.id] = {
    place: value => value === "auto" ? slider.dataset.default : value,
    value: Number,
    text: value => numberText(slider, value),
  };
}
let dragged = null;

function label(name, value) {
  $(name).ariaValueText = $(`${name}-text`).textContent = SLIDERS[name].text(value);
}

// A box is a left, top, width and height, as shares of the picture, or null.
function outline(element, box) {
  element.hidden = !box;
  if (!box) return;
  const [left, top, width, height] = box.map(share => `${100 * share}%`);
  Object.assign(element.style, { left, top, width, height });
}

function outlineFaces(boxes) {
  const outlines = $("found").children;
  while (outlines.length > boxes.length) outlines[0].remove();
  while (outlines.length < boxes.length) $("found").append(document.createElement("span"));
  boxes.forEach((box, index) => outline(outlines[index], box));
}

// A look that was given by a flag is listed too, though the page cannot choose it again.
function listLooks(names, chosen) {
  const listed = chosen && !names.includes(chosen) ? [chosen, ...names] : names;
  if ($("lut").dataset.listed !== JSON.stringify(listed)) {
    $("lut").dataset.listed = JSON.stringify(listed);
    $("lut").replaceChildren(new Option("None", ""), ...listed.map(name => new Option(name.slice(0, -5), name)));
  }
  if ($("lut").value !== (chosen ?? "")) $("lut").value = chosen ?? "";
}

function show(now) {
  $("about").textContent = `${now.source} · ${now.calibration}`;
  $("keep").hidden = now.keep_skin;
  $("forget").hidden = !now.keep_skin;
  const region = Array.isArray(now.region) ? now.region : null;
  $("clear").hidden = !now.reference && !region;
  outline($("reference-box"), now.reference);
  outline($("region-box"), region);
  outlineFaces(now.face_boxes);
  $("remember").hidden = !now.can_remember;
  $("status").className = now.trouble ? "trouble" : "";
  for (const radio of radios("lock")) radio.checked = radio.value === `${now.locked}`;
  for (const radio of CHOICES) radio.checked = JSON.parse(radio.dataset.json) === now[radio.name];
  for (const box of AUTO_BOXES) box.checked = now[box.dataset.autoOf] === "auto";
  listLooks(now.luts, now.lut);
  for (const [name, slider] of Object.entries(SLIDERS)) {
    if (name === dragged || !(name in now)) continue;
    $(name).value = slider.place(now[name]);
    label(name, now[name]);
  }
  if (now.trouble) $("status").textContent = now.trouble;
  else if ("frame" in now) $("status").textContent = statusLine(now);
}

function statusLine(now) {
  const parts = [SLIDERS.kelvin.text(now.kelvin)];
  parts.push(now.locked ? "locked" : `confidence ${Math.round(100 * now.confidence)}%`);
  if (now.reference_state) parts.push(`reference ${now.reference_state}`);
  if (now.faces) parts.push(now.face_boxes.length === 1 ? "1 face" : `${now.face_boxes.length} faces`);
  parts.push(`${now.fps.toFixed(1)} fps`, `latency ${now.latency_ms.toFixed(1)} ms`, `${now.dropped}\u00a0dropped`);
  return parts.join(" · ");
}

async function follow() {
  for (; ; await sleep(250), await painted()) {
    try {
      const sentBefore = sent;
      const now = await (await get("status.json")).json();
      if (sent === sentBefore && !sending) show(now);  // else it may be older than the user's last change
      await load($("plot"), "plot.png");
    } catch (error) {
      $("status").className = "trouble";
      $("status").textContent = error.status === 401
        ? "This page needs its token. Open the address that `rtcolor doctor` gives"
        : "rtcolor does not answer; retrying";
    }
  }
}

// Commands

let waiting = [];
let sending = false;
let sent = 0;
let noticeTimer;

function say(message) {
  $("notice").textContent = message;
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => { $("notice").textContent = ""; }, 4000);
}

async function post(command) {
  const headers = { "Content-Type": "application/json", ...authorized() };
  const response = await fetch("control", { method: "POST", headers, body: JSON.stringify(command) });
  const answer = await response.json();
  $("sign-in").hidden = response.status !== 401;
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

// One at a time, in order. Of a slider's values, only the newest waits its turn.
async function send(name, value, message) {
  if ($("controls").disabled) return;
  waiting = [...waiting.filter(command => command.name !== name), { name, value, message }];
  if (sending) return;
  for (sending = true; waiting.length; sent++) {
    const next = waiting.shift();
    try {
      const now = await post({ [next.name]: next.value });
      if (!waiting.length) show(now);
      if (next.message) say(next.message);
    } catch (error) {
      say(error.message);
    }
  }
  sending = false;
}

function takeToken() {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  if (token) {
    $("token").value = token;
    history.replaceState(null, "", location.pathname);  // so that it is not passed on with the address
  }
  if (top === self) sessionStorage.token = $("token").value;
  if ($("token").value) $("snapshot").search = new URLSearchParams({ token: $("token").value.trim() });
}

// Picking a grey, and marking a rectangle

const LEAST_DRAG_PIXELS = 8;
const KEY_STEPS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const clamped = share => Math.min(Math.max(share, 0), 1);
let mark = [0.5, 0.5];
let corner = null;  // where the drag began

function boxBetween([x, y], [otherX, otherY]) {
  return [Math.min(x, otherX), Math.min(y, otherY), Math.abs(x - otherX), Math.abs(y - otherY)];
}

function endDrag() {
  corner = null;
  outline($("dragged-box"), null);
}

function finishAt(place) {
  const box = boxBetween(corner ?? place, place);
  const sides = [box[2] * $("frame").clientWidth, box[3] * $("frame").clientHeight];
  const name = radios("marks").find(radio => radio.checked).value;
  endDrag();
  if (Math.max(...sides) < LEAST_DRAG_PIXELS) {
    send("grey", place, "Balanced on that spot, and locked");
  } else if (Math.min(...sides) >= LEAST_DRAG_PIXELS) {
    send(name, box);
    if (name === "reference") send("lock", false, "The white balance follows that grey");
  }
}

function onPictureKey(event) {
  if (event.target !== $("frame")) return;
  const step = KEY_STEPS[event.key];
  if (event.key === "Enter" || event.key === " ") {
    event.preventDefault();
    finishAt(mark);
  } else if (step) {
    event.preventDefault();
    if (event.shiftKey) corner ??= mark;
    else endDrag();
    mark = mark.map((share, axis) => clamped(share + step[axis] / 40));
    Object.assign($("mark").style, { left: `${100 * mark[0]}%`, top: `${100 * mark[1]}%` });
    if (corner) outline($("dragged-box"), boxBetween(corner, mark));
  }
}

function placeOf(event) {
  const frame = $("frame").getBoundingClientRect();
  return [clamped((event.x - frame.x) / frame.width), clamped((event.y - frame.y) / frame.height)];
}

function onPicturePress(event) {
  if (event.target === $("split") || event.button !== 0) return;
  corner = placeOf(event);
  $("frame").setPointerCapture(event.pointerId);
}

function onPictureDrag(event) {
  if (corner && event.buttons) outline($("dragged-box"), boxBetween(corner, placeOf(event)));
}

function onPictureRelease(event) {
  if (corner) finishAt(placeOf(event));
}

function enableControls() {
  $("controls").disabled = false;
  $("frame").onpointerdown = onPicturePress;
  $("frame").onpointermove = onPictureDrag;
  $("frame").onpointerup = onPictureRelease;
  $("frame").onpointercancel = endDrag;
  $("clear").onclick = () => {
    send("reference", null);
    if (!$("region-box").hidden) send("region", null);
  };
  $("frame").onkeydown = onPictureKey;
  $("remember").onclick = () => send("remember", true, "Remembered for this camera");
  for (const radio of radios("lock")) radio.onchange = () => send("lock", radio.value === "true");
  $("keep").onclick = () => send("keep_skin", true, "Your face is held to how it looks now");
  $("forget").onclick = () => send("keep_skin", false);
  for (const radio of CHOICES) radio.onchange = () => send(radio.name, JSON.parse(radio.dataset.json));
  for (const box of AUTO_BOXES) box.onchange = () => send(box.dataset.autoOf, box.checked ? "auto" : 0);
  $("lut").onchange = () => send("lut", $("lut").value || null);
  for (const slider of document.querySelectorAll("input[data-default]")) {
    slider.ondblclick = () => send(slider.id, Number(slider.dataset.default));
  }
  for (const [name, slider] of Object.entries(SLIDERS)) {
    $(name).onpointerdown = () => { dragged = name; };
    $(name).oninput = () => {
      label(name, slider.value($(name).value));
      send(name, slider.value($(name).value));
    };
  }
  onpointerup = onpointercancel = () => { dragged = null; };
  onhashchange = $("token").onchange = () => { takeToken(); post({}).catch(error => say(error.message)); };
  post({}).catch(() => {});  // which asks for the token, if one is needed
}

for (const input of [...radios("view"), $("split")]) input.oninput = layOut;
$("snapshot").onclick = () => {
  const localTime = new Date(Date.now() - 60_000 * new Date().getTimezoneOffset()).toISOString();
  $("snapshot").download = `rtcolor-${localTime.slice(0, 19).replace(/[-:]/g, "").replace("T", "-")}.png`;
};
// In another site's frame the stored token stays unused, or that site could switch the webcam on.
if (top === self) $("token").value = sessionStorage.token ?? "";
takeToken();
play($("picture"), "corrected", () => view !== "original");
play($("original"), "original", originalLiesOver);
play($("before"), "original", () => view === "both");
follow();
// Another site may frame this page to show the picture, but must not trick the user into clicking a control.
if (top === self) enableControls();
