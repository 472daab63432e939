// Strings only ever become text nodes here, so no outside text can turn into markup.

export type Child = Node | string;
type Attributes = Readonly<Record<string, string | number>>;

function fill<Kind extends Element>(node: Kind, attributes: Attributes, children: readonly Child[]): Kind {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, String(value));
  node.append(...children);
  return node;
}

export function html(tag: string, attributes: Attributes = {}, ...children: Child[]): HTMLElement {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag: string, attributes: Attributes = {}, ...children: Child[]): SVGElement {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

export function byId<Kind extends HTMLElement = HTMLElement>(id: string): Kind {
  return document.getElementById(id) as Kind;
}

/** Like `replaceChildren`, but it keeps the nodes that it can, and with them focus, scrolling and what is open. */
export function updateChildren(parent: Element, ...children: Node[]): void {
  const old = Array.from(parent.childNodes);
  for (const extra of old.slice(children.length)) extra.remove();
  for (const [index, child] of children.entries()) {
    const kept = old[index];
    if (!kept) parent.append(child);
    else if (kept instanceof Element && child instanceof Element && kept.tagName === child.tagName) {
      for (const name of kept.getAttributeNames())
        if (name !== "open" && !child.hasAttribute(name)) kept.removeAttribute(name);
      for (const { name, value } of Array.from(child.attributes)) kept.setAttribute(name, value);
      updateChildren(kept, ...Array.from(child.childNodes));
    } else if (!kept.isEqualNode(child)) kept.replaceWith(child);
  }
}

const COPIED_MS = 1500;

/** Makes a button copy an element's text. Where the clipboard is closed to the page, the text is left selected. */
export function copyOnClick(button: HTMLElement, source: HTMLElement): void {
  button.addEventListener("click", async () => {
    try {
      await navigator.clipboard.writeText(source.textContent ?? "");
      button.textContent = "Copied";
      setTimeout(() => button.replaceChildren("Copy"), COPIED_MS);
    } catch {
      getSelection()?.selectAllChildren(source);
    }
  });
}

export function table(header: readonly string[], rows: readonly (readonly (Child | Child[])[])[]): HTMLElement {
  const head = html("tr", {}, ...header.map((name) => html("th", { scope: "col" }, name)));
  const body = rows.map((cells) => html("tr", {}, ...cells.map((cell) => html("td", {}, ...[cell].flat()))));
  return html("table", {}, html("thead", {}, head), html("tbody", {}, ...body));
}
