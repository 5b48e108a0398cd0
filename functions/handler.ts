import { createHandler } from "switchboard-rpc/lambda";
import { server } from "./server.js";

export const handler = createHandler(server);
