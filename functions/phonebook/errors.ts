import { ErrorCode, RpcError } from "switchboard-rpc";
import * as z from "zod";

export const notFound = {
  code: ErrorCode.ResourceNotFound,
  message: "Resource not found",
  data: z.object({ id: z.int(), reason: z.string().describe("What is missing.") }),
} as const;

export const conflict = {
  code: 409,
  message: "Conflict",
  data: z.object({
    reason: z.string().describe("What stood in the way."),
    version: z.int().optional().describe("The person's current version, when another was sent."),
  }),
} as const;

export function notFoundError(id: number, reason = "Nobody has this id."): RpcError {
  return RpcError.resourceNotFound({ id, reason });
}

export function conflictError(data: z.input<typeof conflict.data>): RpcError {
  return new RpcError(conflict.code, conflict.message, data);
}
