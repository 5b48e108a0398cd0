import { RpcError } from "./errors.js";
import { mayRespellId, numericIdSources } from "./id-source.js";
import { type Id, isId, isJsonObject, isObject, type JsonObject } from "./messages.js";
import { exceedsBytes } from "./utf8.js";

export interface ParseLimits {
  /** The size of a message in bytes, after decompression. Default 4 MiB. */
  readonly requestBytes: number;
  /** How deep one request may nest, counting itself as the first level. Default 64. */
  readonly depth: number;
  /** Members of one batch. Default 1000. */
  readonly batchSize: number;
  /** The JSON values in one call's params, at any depth, checked before they are validated. Default: no limit. */
  readonly values?: number;
}

/** One member of a message. */
export interface Request {
  /** The member as it was sent. */
  readonly member: unknown;
  /** Undefined for a notification. */
  readonly id: Id | undefined;
  /** A numeric id as it was written, where that may differ from how it prints. */
  idSource: string | undefined;
  /** Empty if there was none to read. */
  readonly method: string;
  readonly params: object | undefined;
  /** Why this member will not be dispatched. */
  refusal: RpcError | undefined;
}

export interface Message {
  readonly requests: readonly Request[];
  /** Whether the reply is an array. */
  readonly isBatch: boolean;
}

/** Up to this many times the limit, an over-long batch is still refused id by id. */
const ITEMIZED_REFUSAL_FACTOR = 10;
const BYTE_ORDER_MARK = 0xfeff;

/** Reads a message. Nothing throws: what cannot be read comes back as a request with a refusal. */
export function parseMessage(text: string, limits: ParseLimits): Message {
  if (exceedsBytes(text, limits.requestBytes)) return refusedMessage(limitRefusal("requestBytes", limits));
  const json = text.charCodeAt(0) === BYTE_ORDER_MARK ? text.slice(1) : text;
  let value: unknown;
  try {
    value = JSON.parse(json);
  } catch (error) {
    return refusedMessage(RpcError.parseError((error as SyntaxError).message));
  }
  // Each level takes two brackets, so a short text needs no walk.
  const mayBeTooDeep = json.length > 2 * limits.depth;
  const { values = Infinity } = limits;
  const mayHoldTooMany = json.length > 2 * values;
  const message = Array.isArray(value) ? readBatch(value, limits) : { requests: [readRequest(value)], isBatch: false };

  let hasNumericId = false;
  let hasInexactId = false;
  for (const request of message.requests) {
    if (mayBeTooDeep && !request.refusal && nestsDeeperThan(request.member, limits.depth)) {
      request.refusal = limitRefusal("depth", limits);
    }
    if (mayHoldTooMany && !request.refusal && valuesLeft(request.params, values) < 0) {
      request.refusal = limitRefusal("values", limits);
    }
    if (typeof request.id !== "number") continue;
    hasNumericId = true;
    hasInexactId ||= !Number.isSafeInteger(request.id);
  }
  if (hasInexactId || (hasNumericId && mayRespellId(json))) restoreIds(message, json);
  return message;
}

/** A message that gets one error, with id null. */
export function refusedMessage(refusal: RpcError): Message {
  return { requests: [unreadable(undefined, refusal)], isBatch: false };
}

export function limitRefusal(limit: keyof ParseLimits, limits: ParseLimits): RpcError {
  return RpcError.limitExceeded({ limit, max: limits[limit] ?? Infinity, executed: false });
}

export function nestsDeeperThan(value: unknown, levels: number): boolean {
  if (!isObject(value)) return false;
  if (levels === 0) return true;
  if (Array.isArray(value)) return value.some((item) => nestsDeeperThan(item, levels - 1));
  for (const key in value) {
    const item = (value as JsonObject)[key];
    if (typeof item === "object" && nestsDeeperThan(item, levels - 1)) return true;
  }
  return false;
}

/** What is left of `allowed` after counting the values inside this one. It stops counting below zero. */
function valuesLeft(value: unknown, allowed: number): number {
  if (!isObject(value)) return allowed;
  let left = allowed;
  for (const item of Array.isArray(value) ? value : Object.values(value)) {
    if (left <= 0) return -1;
    left = valuesLeft(item, left - 1);
  }
  return left;
}

function readBatch(members: unknown[], limits: ParseLimits): Message {
  if (members.length === 0) return refusedMessage(RpcError.invalidRequest("A batch needs at least one request."));
  if (members.length <= limits.batchSize) return { requests: members.map(readRequest), isBatch: true };

  const refusal = limitRefusal("batchSize", limits);
  if (members.length > limits.batchSize * ITEMIZED_REFUSAL_FACTOR) return refusedMessage(refusal);
  return { requests: members.map((member) => ({ ...readRequest(member), refusal })), isBatch: true };
}

function readRequest(member: unknown): Request {
  if (!isJsonObject(member)) return invalid(member, "A request must be an object.");
  const { jsonrpc, id, method } = member;
  const params = member.params ?? undefined;
  if (id !== undefined && !isId(id)) return invalid(member, '"id" must be a string, a number or null.');
  if (jsonrpc !== "2.0") return invalid(member, '"jsonrpc" must be "2.0".', id);
  if (typeof method !== "string") return invalid(member, '"method" must be a string.', id);
  if (params !== undefined && typeof params !== "object") {
    return invalid(member, '"params" must be an array or an object.', id);
  }
  return { member, id, idSource: undefined, method, params, refusal: undefined };
}

function invalid(member: unknown, problem: string, id?: Id): Request {
  return unreadable(member, RpcError.invalidRequest(problem), id);
}

function unreadable(member: unknown, refusal: RpcError, id: Id = null): Request {
  return { member, id, idSource: undefined, method: "", params: undefined, refusal };
}

function restoreIds({ requests, isBatch }: Message, json: string): void {
  const sources = numericIdSources(json, isBatch);
  requests.forEach((request, position) => {
    if (typeof request.id === "number") request.idSource = sources[position];
  });
}
