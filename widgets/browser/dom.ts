import { type Theme, darkTheme, lightTheme } from '../figure/theme.js';

/** Strings become text nodes, never markup. */
export function make<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  part: string,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const element = document.createElement(tag);
  if (part) element.className = `lb-${part}`;
  element.append(...children);
  return element;
}

export function currentTheme(): Theme {
  return document.body.dataset.jpThemeLight === 'false' ? darkTheme : lightTheme;
}

export function onThemeChange(listener: () => void, until: AbortSignal): void {
  const observer = new MutationObserver(listener);
  observer.observe(document.body, { attributeFilter: ['data-jp-theme-light'] });
  until.addEventListener('abort', () => observer.disconnect());
}
