const encoder = /* @__PURE__ */ new TextEncoder();

export function utf8Length(text: string): number {
  return encoder.encode(text).length;
}

/** Whether text takes more than `max` bytes in UTF-8. Most texts are judged by length alone. */
export function exceedsBytes(text: string, max: number): boolean {
  return text.length > max || (text.length * 3 > max && utf8Length(text) > max);
}
