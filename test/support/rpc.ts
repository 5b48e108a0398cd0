/** A request object. It is a notification when the id is left out. */
export const request = (method, params?, id?, extra?) => ({ jsonrpc: "2.0", id, method, params, ...extra });

/** Sends a message to a server, and gives the parsed reply or undefined. */
export async function send(server, message, options?) {
  const text = await server.handle(JSON.stringify(message), options);
  return text && JSON.parse(text);
}

export const call = (server, method, params?, options?) => send(server, request(method, params, 1), options);

/** A promise that a test settles by hand, in place of a sleep. */
export function gate() {
  const handles = {};
  const promise = new Promise((open, fail) => Object.assign(handles, { open, fail }));
  return { promise, ...handles };
}
