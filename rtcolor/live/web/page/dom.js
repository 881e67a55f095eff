// What every part of the page needs.

export const $ = id => document.getElementById(id);
export const all = selector => [...document.querySelectorAll(selector)];
export const sleep = milliseconds => new Promise(wake => setTimeout(wake, milliseconds));
export const painted = () => new Promise(requestAnimationFrame);  // which also rests while the tab is hidden
export const clamped = share => Math.min(Math.max(share, 0), 1);

// Another site may frame this page to show the picture, but must not use its token or trick anyone into a click.
export const isFramed = top !== self;

// A screen reader says a live region again whenever its text is set.
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

// A box is a left, top, width and height, as shares of the element's parent. With none, the element is hidden.
export function outline(element, box) {
  element.hidden = !box;
  if (!box) return;
  const [left, top, width, height] = box.map(share => `${100 * share}%`);
  Object.assign(element.style, { left, top, width, height });
}

const NOTICE_MILLISECONDS = 8000;
let noticeTimer;

// Shows a message over the picture. An `action` has a `label` and a function `run`, and gets a button.
export function say(message, action) {
  dismissNotice();
  $("notice").hidden = false;
  $("notice-text").textContent = message;
  $("notice-action").hidden = !action;
  $("notice-action").textContent = action?.label ?? "";
  $("notice-action").onclick = () => {
    dismissNotice();
    action.run();
  };
  noticeTimer = setTimeout(dismissNotice, NOTICE_MILLISECONDS);
}

export function dismissNotice() {
  clearTimeout(noticeTimer);
  if (document.activeElement === $("notice-action")) $("after-pane").focus();
  $("notice").hidden = true;
}
