import { createServer, method } from "switchboard-rpc";
import * as z from "zod";

const greet = method({
  description: "Greets someone by name.",
  params: { name: z.string().min(1) },
  result: z.string(),
  handler: ({ name }) => `Hello, ${name}!`,
});

export const server = createServer({ methods: { greet } });
