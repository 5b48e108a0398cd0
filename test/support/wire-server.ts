import { createServer, method } from "switchboard-rpc";
import { createHandler } from "switchboard-rpc/lambda";
import * as z from "zod";

export const methods = {
  subtract: method({
    params: { minuend: z.number(), subtrahend: z.number() },
    handler: ({ minuend, subtrahend }) => minuend - subtrahend,
  }),
  sum: method({ params: z.array(z.number()), handler: (numbers) => numbers.reduce((total, n) => total + n, 0) }),
  pow: method({ params: { base: z.number(), exp: z.number().default(2) }, handler: ({ base, exp }) => base ** exp }),
  echo: method({ params: { value: z.unknown() }, handler: ({ value }) => value }),
  nothing: method({ handler: () => {} }),
  bigint: method({ handler: () => 1n }),
  fail: method({
    handler: () => {
      throw new Error("hunter2");
    },
  }),
  retired: method({ handler: () => 1 }),
};

/** The server that wire-cases.json describes. */
export const server = createServer({
  methods,
  limits: { batchSize: 10 },
  disabledMethods: ["retired"],
  onError: () => {},
});

export const handler = createHandler(server);
