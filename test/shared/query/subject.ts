import { createServer, method, RpcError, subscription } from "switchboard-rpc";
import * as z from "zod";

const NAMES = ["Ada", "Alan", "Edsger", "Grace", "Tony"];

export const server = createServer({
  methods: {
    arith: {
      pow: method({ params: { base: z.number(), exp: z.number().default(2) }, handler: (p) => p.base ** p.exp }),
      pi: method({ handler: () => Math.PI }),
    },
    people: {
      list: method({
        params: { limit: z.number(), cursor: z.string().optional() },
        result: z.object({ names: z.array(z.string()), next: z.string().optional() }),
        handler({ limit, cursor = "" }) {
          const rest = NAMES.filter((name) => name >= cursor);
          return { names: rest.slice(0, limit), next: rest[limit] };
        },
      }),
      from: method({ params: { offset: z.number() }, handler: ({ offset }) => NAMES.slice(offset, offset + 2) }),
      find: method({
        params: z.discriminatedUnion("by", [
          z.object({ by: z.literal("tag"), tag: z.string(), cursor: z.string().optional() }),
          z.looseObject({ by: z.literal("name"), name: z.string(), cursor: z.string().optional() }),
        ]),
        handler: () => NAMES,
      }),
      save: method({
        params: { name: z.string() },
        errors: [{ code: 409, message: "Conflict", data: z.object({ version: z.number() }) }],
        handler({ name }) {
          if (NAMES.includes(name)) throw new RpcError(409, "Conflict", { version: 2 });
          return { name, at: new Date(0) };
        },
      }),
      key: method({ handler: (): string => "a method named key" }),
      watch: subscription({ topic: { name: "people", event: z.string() } }),
    },
  },
  aliases: { pow: "arith.pow" },
});
