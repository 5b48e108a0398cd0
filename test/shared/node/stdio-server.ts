import { serve, streamChannel } from "switchboard-rpc/node";
import { server } from "../../support/two-way-server.js";

await serve(server, streamChannel(process.stdin, process.stdout, { framing: process.argv[2] }));
