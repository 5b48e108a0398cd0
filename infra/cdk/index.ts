export { JsonRpcApi } from "./json-rpc-api.js";
export type { JsonRpcApiProps } from "./props.js";
