/** An import of node:crypto would cost every cold start, including those that hash nothing. */
export const nodeCrypto = () => process.getBuiltinModule("node:crypto");

/** In hex. */
export function sha256(text: string): string {
  return nodeCrypto().createHash("sha256").update(text).digest("hex");
}
