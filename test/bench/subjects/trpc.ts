import { initTRPC } from "@trpc/server";
import { awsLambdaRequestHandler } from "@trpc/server/adapters/aws-lambda";
import * as z from "zod";

const t = initTRPC.create();
const multiply = t.procedure
  .input(z.object({ a: z.number(), b: z.number() }))
  .mutation(({ input }) => input.a * input.b);

export const handler = awsLambdaRequestHandler({ router: t.router({ multiply }) });
