import { tryJson } from "../../shared/protocol/messages.js";
import { UsageError } from "../command.js";
import { type JsonFile, readJson, readPipedJson } from "../input/file.js";
import { compact } from "../input/json-text.js";
import { parseJson } from "../input/syntax.js";

/** Values as JSON text, by name. */
type Tree = Map<string, Tree | string>;

const NAMED = /^([\p{L}_$][\p{L}\p{M}\p{N}_$.-]*)(:?=)(.*)$/su;
const STRUCTURED = /^\s*[[{]/;
const BARE_FRACTION = /^(-?)(\.\d+)$/;
const MAX_NESTING = 64;

/** The path that "@path" or "-" stands for. */
export function fileIn(word: string): string | undefined {
  if (word === "-") return word;
  return word.length > 1 && word.startsWith("@") ? word.slice(1) : undefined;
}

/** The JSON text of the params that command-line words give, or else stdin, if any. Mistakes are UsageErrors. */
export async function readParams(words: readonly string[]): Promise<string | undefined> {
  if (words.length === 0) {
    const piped = await readPipedJson();
    return piped && paramsIn(piped);
  }
  const path = words.map(fileIn).find(Boolean);
  if (path === undefined) return parseParams(words);
  if (words.length > 1) {
    throw new UsageError(`"@file" and "-" give all the params, so they stand alone. For text, write '"@text"'.`);
  }
  return paramsIn(await readJson(path));
}

function paramsIn({ name, text, value }: JsonFile): string {
  if (typeof value !== "object") throw new UsageError(`${name} must hold the params as a JSON array or object.`);
  return compact(text);
}

/** Like `readParams`, without files. */
export function parseParams(words: readonly string[]): string | undefined {
  const [first] = words;
  if (first === undefined) return undefined;
  if (words.length === 1 && STRUCTURED.test(first)) return strictJson(first, "params");

  const unnamed = words.findIndex((word) => !NAMED.test(word));
  if (unnamed === -1) return namedParams(words);
  if (words.some((word) => NAMED.test(word))) {
    throw new UsageError(`param ${unnamed + 1} has no name, but others do. Write all as name=value, or none.`);
  }
  return `[${words.map((word, at) => parseValue(word, `param ${at + 1}`)).join(",")}]`;
}

/** The JSON text of one value: what is JSON stays so, and the rest is a string. */
export function parseValue(word: string, name: string): string {
  // Sending broken JSON as a string would hide the slip.
  if (STRUCTURED.test(word)) return strictJson(word, name);
  const json = word.replace(BARE_FRACTION, (_, sign, fraction) => `${sign}0${fraction}`);
  return json === json.trim() && tryJson(json) !== undefined ? json : JSON.stringify(word);
}

function strictJson(text: string, name: string): string {
  parseJson(text, name);
  return compact(text);
}

function namedParams(words: readonly string[]): string {
  const root: Tree = new Map();
  for (const word of words) {
    const [, name = "", sign, value = ""] = NAMED.exec(word) ?? [];
    const label = `the value of ${name}`;
    place(root, name, sign === ":=" ? strictJson(value, label) : parseValue(value, label));
  }
  return treeText(root);
}

function place(root: Tree, name: string, json: string): void {
  const keys = name.split(".");
  if (keys.includes("")) throw new UsageError(`the name ${name} needs a word after each dot.`);
  if (keys.length > MAX_NESTING) throw new UsageError(`a name can have at most ${MAX_NESTING} parts.`);
  let tree = root;
  for (const [at, key] of keys.entries()) {
    const isLast = at === keys.length - 1;
    const taken = tree.get(key);
    if (typeof taken === "string" || (taken && isLast)) {
      throw new UsageError(`${keys.slice(0, at + 1).join(".")} is given twice. For a list, write name='[1,2]'.`);
    }
    const inner: Tree = taken ?? new Map();
    tree.set(key, isLast ? json : inner);
    tree = inner;
  }
}

function treeText(tree: Tree | string): string {
  if (typeof tree === "string") return tree;
  return `{${[...tree].map(([key, value]) => `${JSON.stringify(key)}:${treeText(value)}`).join(",")}}`;
}
