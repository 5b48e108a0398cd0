import { createServer, namespace } from "switchboard-rpc";
import { createHandler } from "switchboard-rpc/lambda";
import { accessControl, apiKeys } from "switchboard-rpc/middleware";
import { webSockets } from "switchboard-rpc/websocket";
import { methods } from "../../../support/two-way-server.js";

const access = accessControl({ keys: apiKeys({ cacheMs: 0 }) });
const server = createServer({
  methods: { ...methods, closed: namespace({ scopes: ["admin"] }, methods) },
  middleware: [access],
});

export const handler = createHandler(server, { webSockets: webSockets({ access, maxSubscriptions: 3 }) });
