// Requests to rtcolor: the status, which keeps every viewer in step, and commands.

import { painted, say, sleep } from "./dom.js";
import { authorization } from "./token.js";

const STATUS_MILLISECONDS = 250;
const PATIENCE_MILLISECONDS = 3000;  // a suspended rtcolor takes a connection, and never answers

let showStatus;
let waiting = [];
let isSending = false;
let commandsSent = 0;

export async function get(address, patience = PATIENCE_MILLISECONDS) {
  const response = await fetch(address, { headers: authorization(), signal: AbortSignal.timeout(patience) });
  if (!response.ok) throw Object.assign(new Error(response.statusText), { status: response.status });
  return response;
}

// Calls `onStatus` with each status, and `onFailure` with the HTTP status, if any, of each request that fails.
export async function followStatus(onStatus, onFailure) {
  showStatus = onStatus;
  while (true) {
    try {
      const sentBefore = commandsSent;
      const status = await (await get("status.json")).json();
      const mayBeOutdated = isSending || commandsSent !== sentBefore;
      if (!mayBeOutdated) onStatus(status);
    } catch (error) {
      waiting = [];
      onFailure(error.status);
    }
    await sleep(STATUS_MILLISECONDS);
    await painted();
  }
}

async function post(command) {
  const headers = { "Content-Type": "application/json", ...authorization() };
  const response = await fetch("control", { method: "POST", headers, body: JSON.stringify(command) });
  const answer = await response.json();
  if (!response.ok) throw Object.assign(new Error(answer.error), { status: response.status });
  return answer;
}

// Sends commands one at a time, in order. Of a slider's values, only the newest waits its turn.
export async function send(command, onDone) {
  const keys = command.reset ? JSON.stringify(command) : Object.keys(command).join();
  waiting = waiting.filter(other => other.keys !== keys);
  waiting.push({ keys, command, onDone });
  if (isSending) return;
  isSending = true;
  while (waiting.length) {
    await carryOut(waiting.shift());
    commandsSent += 1;
  }
  isSending = false;
}

async function carryOut({ command, onDone }) {
  try {
    const status = await post(command);
    if (!waiting.length) showStatus(status);
    onDone?.();
  } catch (error) {
    const cause = error.status ? error.message : "nothing was changed, as rtcolor does not answer";
    say(cause[0].toUpperCase() + cause.slice(1));
  }
}
