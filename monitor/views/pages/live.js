// Keeps the page current: fetches it again and changes only what differs, so that scrolling,
// selection, focus and unfolded lists stay as they are.
"use strict";

const PAUSE_MS = 1500;
const LONGEST_PAUSE_MS = 5000;
const PATIENCE_MS = 10000;

function update(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  if (old.nodeName !== fresh.nodeName || old.nodeType !== Node.ELEMENT_NODE) {
    old.replaceWith(fresh);
    return;
  }
  for (const name of old.getAttributeNames()) {
    if (name !== "open" && !fresh.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  const olds = [...old.childNodes];
  const freshes = [...fresh.childNodes];
  freshes.forEach((node, at) => (olds[at] ? update(olds[at], node) : old.append(node)));
  olds.slice(freshes.length).forEach((node) => node.remove());
}

let timer;

function refresh() {
  const began = performance.now();
  const request = new XMLHttpRequest();
  request.open("GET", location.pathname + location.search);
  request.responseType = "document";
  request.timeout = PATIENCE_MS;
  request.onloadend = () => {
    // A proxy's error page is not ours.
    const page = request.response?.getElementById("lost") ? request.response : null;
    document.documentElement.classList.toggle("lost", !page);
    // A daemon that is busy is asked less often. So is one for a hidden tab, whose title still
    // shows the count of troubled units.
    const pause = Math.min(Math.max(20 * (performance.now() - began), PAUSE_MS), LONGEST_PAUSE_MS);
    clearTimeout(timer);
    timer = setTimeout(refresh, document.hidden ? 3 * LONGEST_PAUSE_MS : pause);
    document.title = page ? page.title : "Not answering · turbine-monitor";
    if (page) update(document.body, page.body);
  };
  request.send();
}

document.addEventListener("visibilitychange", () => document.hidden || refresh());
timer = setTimeout(refresh, PAUSE_MS);
