// The token, from the address, the tab's storage or the form.

import { $, isFramed, setText } from "./dom.js";

const WELL_FORMED = /^[\w-]+$/;
const WHERE = "It is in the link that rtcolor printed at its start, and that “rtcolor doctor” gives.";
let token = "";
let complaint = "";  // what is to be said if rtcolor refuses the token

export const authorization = () => token ? { Authorization: `Bearer ${token}` } : {};

function take(text, complaintIfRefused) {
  const inLink = /[#?&]token=([^&\s]*)/.exec(text);
  const given = inLink ? inLink[1] : text.trim();
  if (WELL_FORMED.test(given)) {
    token = given;
    complaint = complaintIfRefused;
  } else {
    token = "";
    complaint = given ? "That is not the token, which has only letters, digits, - and _. Try again." : "";
  }
  if (!isFramed) sessionStorage.token = token;
  $("snapshot").search = token ? new URLSearchParams({ token }) : "";
}

function takeFromAddress() {
  if (!location.hash.includes("token=")) return;
  take(location.hash, "The token in that link has expired.");
  history.replaceState(null, "", location.pathname);  // so that it is not passed on with the address
}

// Shows the form for as long as rtcolor wants a token.
export function showSignIn(isWanted) {
  if (!isWanted) {
    complaint = "Your token has expired, as rtcolor has restarted.";
    if ($("sign-in").contains(document.activeElement)) $("after-pane").focus();
  }
  $("sign-in").hidden = !isWanted;
  setText($("token-reason"), `${complaint || "Enter the token."} ${WHERE}`);
}

if (!isFramed) {
  const stored = sessionStorage.token ?? "";
  if (WELL_FORMED.test(stored)) take(stored, "Your token has expired, as rtcolor has restarted.");
}
takeFromAddress();
addEventListener("hashchange", takeFromAddress);
$("sign-in").onsubmit = event => {
  event.preventDefault();
  take($("token").value, "That token is wrong, or has expired. Try again.");
  $("token").value = "";
};
