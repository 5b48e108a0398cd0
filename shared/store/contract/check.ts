/** One rule of a contract. `run` takes a new, empty subject, and rejects if it breaks the rule. */
export interface ContractCase<Subject> {
  name: string;
  run(subject: Subject): Promise<void>;
}

export function same(actual: unknown, expected: unknown): void {
  const [got, wanted] = [show(actual), show(expected)];
  if (got !== wanted) throw new Error(`Expected ${wanted.slice(0, 200)}, but got ${got.slice(0, 200)}.`);
}

export async function refused(work: Promise<unknown>, code: number, limit?: string): Promise<void> {
  const error = await failureOf(work);
  same([error.code, error.data?.limit], [code, limit]);
}

export async function aborts(work: (signal: AbortSignal) => Promise<unknown>): Promise<void> {
  same((await failureOf(work(AbortSignal.abort()))).name, "AbortError");
}

export function times<T>(length: number, work: (index: number) => Promise<T>): Promise<T[]> {
  return Promise.all(Array.from({ length }, (_, index) => work(index)));
}

async function failureOf(work: Promise<unknown>) {
  try {
    await work;
  } catch (error) {
    return error as Error & { code?: number; data?: { limit?: string } };
  }
  throw new Error("Expected a rejection, but the operation succeeded.");
}

function show(value: unknown): string {
  if (value instanceof Uint8Array) return `${value.byteLength} bytes (${Buffer.from(value).toString("hex")})`;
  return JSON.stringify(value) ?? "undefined";
}
