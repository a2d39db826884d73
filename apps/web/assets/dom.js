// Building the page. Strings only ever become text nodes and attribute values, never markup.

// The characters that roomtail_text_printable escapes, for senders that did not.
const STEERING = /[\0-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/g;
const printable = (text) =>
  String(text).replace(STEERING, (c) => encodeURIComponent(c).toLowerCase().replaceAll("%", "\\x"));

const nodes = (children) =>
  children
    .flat(Infinity)
    .filter((child) => child || child === 0)
    .map((child) => (child instanceof Node ? child : document.createTextNode(printable(child))));

// h("td.text", {title: "..."}, "words", child). The attributes are optional.
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  if (classes.length) element.className = classes.join(" ").trim();
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  for (const [name, value] of Object.entries(attributes)) setAttribute(element, name, value);
  element.append(...nodes(children));
  return element;
}

// The content security policy allows styles only through the object model.
function setAttribute(element, name, value) {
  if (name === "style") element.style.cssText = value;
  else element.setAttribute(name, value);
}

// Markup from the server, which writes it as it writes a report, with every text escaped.
export const parsed = (markup) => [...new DOMParser().parseFromString(markup, "text/html").body.children];

function patch(parent, wanted) {
  wanted.forEach((next, i) => {
    const old = parent.childNodes[i];
    if (!old) parent.append(next);
    else if (old.nodeName !== next.nodeName) old.replaceWith(next);
    else if (old.isEqualNode(next)) return;
    else if (old.nodeType === Node.TEXT_NODE) old.data = next.data;
    else {
      for (const name of old.getAttributeNames())
        if (!next.hasAttribute(name) && name !== "open") old.removeAttribute(name);
      for (const { name, value } of next.attributes) setAttribute(old, name, value);
      patch(old, [...next.childNodes]);
    }
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

// Changes only what differs, so that focus, a selection, an open <details> or a tap outlives an update.
// An element with nothing to show is hidden.
export function show(id, ...children) {
  const element = document.getElementById(id);
  patch(element, nodes(children));
  element.hidden = !element.hasChildNodes();
  return element;
}
