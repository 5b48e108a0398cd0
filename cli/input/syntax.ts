import { printParseErrorCode, visit } from "jsonc-parser";
import { UsageError } from "../command.js";

const PROBLEMS: Record<ReturnType<typeof printParseErrorCode>, string> = {
  InvalidSymbol: "this is not JSON; names and text need straight double quotes",
  InvalidNumberFormat: "this number is malformed",
  UnexpectedEndOfNumber: "this number is incomplete",
  PropertyNameExpected: "expected a name in double quotes",
  ValueExpected: "expected a value",
  ColonExpected: 'expected ":"',
  CommaExpected: 'expected ","',
  CloseBraceExpected: 'expected "}"',
  CloseBracketExpected: 'expected "]"',
  EndOfFileExpected: "there is more after the end of the JSON value",
  InvalidCommentToken: "JSON has no comments",
  UnexpectedEndOfComment: "JSON has no comments",
  UnexpectedEndOfString: "this string has no closing quote",
  InvalidUnicode: "this string has a \\u without four hex digits",
  InvalidEscapeCharacter: "this string has an unknown escape; write a backslash as \\\\",
  InvalidCharacter: "this string holds a control character; write a tab as \\t",
  "<unknown ParseErrorCode>": "this is not JSON",
};

/** Like JSON.parse, but a mistake is a UsageError that gives `name`, the line and the column. */
export function parseJson(text: string, name: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    if (text.trim() === "") throw new UsageError(`${name} is empty. It must hold JSON.`);
    throw locateMistake(text, name);
  }
}

function locateMistake(text: string, name: string): UsageError {
  const onError = (code: number, _offset: number, _length: number, line: number, column: number) => {
    throw new UsageError(`${name}, line ${line + 1}, column ${column + 1}: ${PROBLEMS[printParseErrorCode(code)]}.`);
  };
  try {
    visit(text, { onError }, { disallowComments: true });
  } catch (error) {
    // The visitor recurses, so anything else is nesting too deep for it.
    if (error instanceof UsageError) return error;
  }
  return new UsageError(`${name} is not valid JSON.`);
}
