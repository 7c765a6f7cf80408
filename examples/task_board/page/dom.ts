/// <reference lib="dom" />

export function byId<T extends HTMLElement = HTMLElement>(id: string): T {
  return document.getElementById(id) as T;
}

/** A string among the children becomes a text node, so what people type is never read as HTML. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]> = {},
  ...children: (Node | string | null | undefined)[]
): HTMLElementTagNameMap[Tag] {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter((child) => child !== null && child !== undefined));
  return made;
}

/** Leaves in place the children that stay, so that they keep the focus, and a drag goes on. */
export function showChildren(parent: HTMLElement, children: readonly HTMLElement[]): void {
  for (const child of Array.from(parent.children)) if (!children.includes(child as HTMLElement)) child.remove();
  children.forEach((child, index) => {
    if (parent.children[index] !== child) parent.insertBefore(child, parent.children[index] ?? null);
  });
}

export function tint(id: number): string {
  return `tint-${id % 6}`;
}

export function avatar({ id, name }: { id: number; name: string }): HTMLElement {
  const initials = name.split(/\s+/, 2).map((word) => [...word][0]).join("").toUpperCase();
  return element("span", { className: `avatar ${tint(id)}`, title: name, role: "img", ariaLabel: name }, initials);
}

let problemTimer: ReturnType<typeof setTimeout> | undefined;

export function showProblem(error: unknown): void {
  const problem = Object.assign(byId("problem"), { hidden: false, textContent: (error as Error).message });
  clearTimeout(problemTimer);
  problemTimer = setTimeout(() => problem.hidden = true, 5000);
}
