export { type WebSocketOptions, type WebSockets, webSockets } from "./web-sockets.js";
