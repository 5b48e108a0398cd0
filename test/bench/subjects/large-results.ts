import { createServer, method } from "switchboard-rpc";
import { createHandler } from "switchboard-rpc/lambda";

const photo = method({ handler: () => "x".repeat(1_000_000) });

export const handler = createHandler(createServer({ methods: { photo } }));
