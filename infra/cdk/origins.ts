import { Token } from "aws-cdk-lib";

/** Origins as browsers send them, or `["*"]`. Throws on anything else, since it would never match. */
export function normalizeOrigins(origins: readonly string[]): string[] {
  return origins.includes("*") ? ["*"] : [...new Set(origins.map(normalize))];
}

function normalize(origin: string): string {
  if (Token.isUnresolved(origin)) return origin;
  const url = URL.canParse(origin) ? new URL(origin) : undefined;
  if (!url || url.href !== `${url.origin}/` || /[*,]/.test(url.host)) {
    throw new Error(`${JSON.stringify(origin)} is not an origin. Write it like "https://app.example.com", or "*".`);
  }
  return url.origin;
}
