import type { parseArgs } from "node:util";

/** The options of every command that talks to a server. */
export const remoteOptions = {
  header: { type: "string", short: "H", multiple: true },
  bearer: { type: "string" },
  basic: { type: "string", short: "u" },
  sigv4: { type: "boolean" },
  region: { type: "string" },
  service: { type: "string" },
  profile: { type: "string" },
  ca: { type: "string" },
  timeout: { type: "string" },
} as const;

export type RemoteFlags = ReturnType<typeof parseArgs<{ options: typeof remoteOptions }>>["values"];

/** A little longer than API Gateway waits, so that its own answer is the one that shows. */
export const DEFAULT_TIMEOUT_SECONDS = 35;

export const remoteUsage = `Connection:
  -H, --header 'NAME: VALUE'  Send a header; repeatable
      --bearer TOKEN          Bearer auth; @FILE reads the token from a file
  -u, --basic USER:PASSWORD   Basic auth; @FILE likewise
      --sigv4                 Sign with your AWS credentials; takes --profile, --region, --service
      --ca FILE               Trust this certificate authority
      --timeout SECONDS       Default ${DEFAULT_TIMEOUT_SECONDS}`;
