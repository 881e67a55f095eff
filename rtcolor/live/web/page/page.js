// Starts the page, says what is happening, and allows only the controls that would work.

import { followStatus } from "./connection.js";
import { listenToControls, showOnControls } from "./controls.js";
import { $, isFramed, setText } from "./dom.js";
import { allowPicking, listenToPictures } from "./picking.js";
import { playPictures, showOnPictures } from "./pictures.js";
import { kelvinText, listenToSliders, showOnSliders } from "./sliders.js";
import { showSignIn } from "./token.js";

function headline(status) {
  const camera = status.virtual_camera;
  if (status.trouble) return `There is no picture. ${status.trouble}`;
  if (status.bypass && camera) return `Correction is off: “${camera}” gives the webcam's own picture.`;
  if (status.bypass) return "Correction is off.";
  if (status.in_call) return `Your call is getting the corrected picture, from the camera “${camera}”.`;
  if (camera) return `Your webcam is being corrected. In your call, choose the camera “${camera}”.`;
  if (!("kelvin" in status)) return "Starting. The first time, that can take some seconds.";
  if (status.can_remember) return "Your camera is being corrected, only here. For calls, run “rtcolor setup”.";
  return `Correcting the colour of ${status.source.split(/[\\/]/).pop()}.`;
}

function measurements(status) {
  if (!("kelvin" in status)) return "Waiting for the first frame";
  const parts = [kelvinText(status.kelvin)];
  parts.push(status.locked ? "locked" : `confidence ${Math.round(100 * status.confidence)}%`);
  if (status.faces) parts.push(status.face_boxes.length === 1 ? "1 face" : `${status.face_boxes.length} faces`);
  parts.push(`${status.fps.toFixed(1)} fps`, `latency ${status.latency_ms.toFixed(1)} ms`);
  parts.push(`${status.dropped ?? 0}\u00a0dropped`);
  return parts.join(" · ");
}

function announce(text, isTrouble) {
  setText($("headline"), text);
  $("headline").classList.toggle("trouble", isTrouble);
  document.body.classList.toggle("stale", isTrouble);
}

// With a `refusal` no control works, and a click on the picture gets that for an answer.
function allowControls(status, refusal) {
  $("essentials").disabled = refusal !== "";
  if (!refusal && status.bypass) refusal = "Switch “Correct the picture” on first";
  $("basics").disabled = refusal !== "";
  $("details").disabled = refusal !== "";
  allowPicking(status, refusal);
}

function onStatus(status) {
  const mayControl = status.may_control && !isFramed;
  announce(mayControl ? headline(status) : `Watching only. ${headline(status)}`, Boolean(status.trouble));
  showSignIn(!status.may_control && !isFramed);
  allowControls(status, mayControl ? "" : "Watching only");
  showOnPictures(status);
  showOnControls(status);
  showOnSliders(status);
  setText($("status"), measurements(status));
  setText($("about"), `${status.source} · ${status.calibration}`);
}

function onFailure(httpStatus) {
  if (httpStatus === 401) {
    announce("This page is private, and needs its token.", true);
    showSignIn(!isFramed);
    allowControls(null, "Sign in first");
  } else {
    announce("rtcolor does not answer, so this picture is old. The page goes on once it is back.", true);
    allowControls(null, "rtcolor does not answer");
  }
}

listenToControls();
listenToSliders();
listenToPictures();
playPictures();
followStatus(onStatus, onFailure);
