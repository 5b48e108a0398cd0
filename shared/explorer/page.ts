import type { Service } from "../server/service.js";

/** The page at `/docs`. */
export function explorerPage(_service: Service, _webSocketUrl: string | undefined) {
  return {
    headers: { "content-type": "text/html; charset=utf-8", "content-security-policy": "default-src 'none'" },
    body: '<!doctype html><title>API</title><a href="openrpc.json">OpenRPC document</a>',
  };
}
