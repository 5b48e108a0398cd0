import type { HttpPlugin } from "../http/serve.js";
import { lazy } from "../protocol/eventual.js";
import { selectTools } from "./select.js";
import { type McpOptions, METADATA_PATH, type Site } from "./site.js";

const loadServe = /* @__PURE__ */ lazy(() => import("./serve.js"));

/**
 * Serves methods as MCP tools at any path that ends with `/mcp`. Creating the handler throws if `tools` names
 * something that cannot be a tool, or if two tools' names collide.
 */
export function mcp(options: McpOptions): HttpPlugin {
  if (!Array.isArray(options?.tools) || options.tools.length === 0) {
    throw new TypeError('mcp() needs a list of methods or namespaces, as in mcp({ tools: ["orders"] }).');
  }
  if (options.url !== undefined && !/^https?:\/\//.test(URL.parse(options.url)?.href ?? "")) {
    throw new TypeError(`mcp() takes a url like "https://api.example.com/mcp", not ${JSON.stringify(options.url)}.`);
  }
  return {
    attach(service, { cors }) {
      const tools = selectTools(service.registry, options.tools);
      const stack: Pick<Site, "origins" | "issuer" | "scopes"> = JSON.parse(
        globalThis.process?.env.SWITCHBOARD_MCP ?? "{}",
      );
      const site: Site = {
        service,
        tools,
        url: options.url,
        origins: [options.origins ?? [], cors?.origins ?? [], stack.origins ?? []].flat(),
        issuer:
          options.issuer ?? [...tools.values()].find(({ access }) => access?.issuer)?.access?.issuer ?? stack.issuer,
        scopes: options.scopes ?? stack.scopes,
      };
      return (request, delivery) => {
        const { method, path } = request;
        const isOurs = /\/mcp\/?$/.test(path) || (method === "GET" && path.includes(METADATA_PATH));
        if (!isOurs || (method === "OPTIONS" && cors)) return undefined;
        return Promise.resolve(loadServe()).then(({ serve }) => serve(site, request, delivery));
      };
    },
  };
}
