// What it costs only to have the core in the file.
export { createServer, method } from "switchboard-rpc";
export { createHandler } from "switchboard-rpc/lambda";
export { handler } from "./bare.js";
