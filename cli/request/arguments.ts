import { type ParseArgsConfig, parseArgs } from "node:util";

type Options = NonNullable<ParseArgsConfig["options"]>;
type Parsed<T extends Options> = ReturnType<typeof parseArgs<{ options: T; allowPositionals: true }>>;

const NEGATIVE = /^-\.?\d/;
// No real argument can hold a NUL.
const MASK = "\0";

/** parseArgs, except that a negative number is a positional argument and not an option. */
export function parseArguments<const T extends Options>(args: string[], options: T): Parsed<T> {
  const valueFlags = Object.entries(options).flatMap(([name, { type, short }]) =>
    type === "string" ? [`--${name}`, `-${short ?? name}`] : [],
  );
  const masked = args.map((arg, at) =>
    NEGATIVE.test(arg) && !valueFlags.includes(args[at - 1] ?? "") ? MASK + arg : arg,
  );
  const parsed = parseArgs({ args: masked, options, allowPositionals: true });
  return { ...parsed, positionals: parsed.positionals.map((arg) => arg.replace(MASK, "")) };
}
