/** Source code that does not build, as opposed to a wrong setting. Saving a file can cure it. */
export class BuildError extends Error {}

export function errorCode(error: unknown): unknown {
  return error instanceof Error && "code" in error ? error.code : undefined;
}

export function errorMessage(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
