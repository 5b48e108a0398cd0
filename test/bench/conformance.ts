// Runs the wire cases that the JSON-RPC 2.0 specification decides against Switchboard and its peers.
import { isDeepStrictEqual } from "node:util";
import jayson from "jayson";
import { JSONRPCServer } from "json-rpc-2.0";
import wire from "../support/wire-cases.json" with { type: "json" };
import { server } from "../support/wire-server.js";
import { printTable } from "./report.js";

const methods = {
  subtract: (params) => (Array.isArray(params) ? params[0] - params[1] : params.minuend - params.subtrahend),
  sum: (numbers) => numbers.reduce((total, n) => total + n, 0),
  nothing: () => {},
  bigint: () => 1n,
  fail: () => Promise.reject(new Error("hunter2")),
};
const text = (reply) => (reply ? JSON.stringify(reply) : undefined);

const jaysonServer = new jayson.Server({});
const plainServer = new JSONRPCServer({ errorListener: () => {} });
for (const [name, run] of Object.entries(methods)) {
  plainServer.addMethod(name, run);
  jaysonServer.method(name, async (params, done) => {
    const [{ value, reason }] = await Promise.allSettled([run(params)]);
    done(reason && jaysonServer.error(-32603), value);
  });
}

const subjects = {
  switchboard: (sent) => server.handle(sent),
  jayson: (sent) =>
    new Promise((resolve) => jaysonServer.call(sent, (error, reply) => resolve(error ?? reply))).then(text),
  "json-rpc-2.0": async (sent) => text(await plainServer.receiveJSON(sent)),
};

function passes({ expect, contains = [] }, reply) {
  if (expect === null || reply === undefined) return expect === null && reply === undefined;
  const gist = (member) => (Array.isArray(member) ? member.map(gist) : [member.id, member.result, member.error?.code]);
  const got = JSON.parse(reply);
  // A case that leaves the id out checks it in the text.
  const wanted = Array.isArray(expect) ? expect : { id: got.id, ...expect };
  return isDeepStrictEqual(gist(got), gist(wanted)) && contains.every((part) => reply.includes(part));
}

const cases = wire.cases.filter(({ basis }) => basis === "spec");
const rows = [];
for (const [name, answer] of Object.entries(subjects)) {
  const failed = [];
  for (const each of cases) {
    if (
      !(await answer(each.send).then(
        (reply) => passes(each, reply),
        () => false,
      ))
    )
      failed.push(each.name);
  }
  rows.push([name, `${cases.length - failed.length} of ${cases.length}`, failed.join("; ")]);
}
printTable(["Server", "Passes", "Fails"], rows);
