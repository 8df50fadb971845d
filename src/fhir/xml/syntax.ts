export const FHIR_NAMESPACE = "http://hl7.org/fhir";
export const XHTML_NAMESPACE = "http://www.w3.org/1999/xhtml";

const ESCAPES: Readonly<Record<string, string>> = {
  "&": "&amp;",
  "<": "&lt;",
  ">": "&gt;",
  '"': "&quot;",
  "\t": "&#9;",
  "\n": "&#10;",
  "\r": "&#13;",
};

/** XML 1.0 cannot hold these, not even as character references: most controls, and lone surrogates. */
const FORBIDDEN = /[^\t\n\r -\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu;

export function escapeText(text: string): string {
  return text.replace(FORBIDDEN, "\uFFFD").replace(/[&<>"\r]/g, escapeOf);
}

/** A parser turns the tabs and newlines of an attribute into spaces, unless they are escaped. */
export function attribute(name: string, value: string): string {
  return ` ${name}="${escapeText(value).replace(/[\t\n]/g, escapeOf)}"`;
}

function escapeOf(char: string): string {
  return ESCAPES[char] ?? char;
}
