// Times one bundled handler in this fresh process. The job comes on stdin, and the figures go to descriptor 3.
import { readFileSync, writeSync } from "node:fs";

const { file, first, warm = [] } = JSON.parse(readFileSync(0, "utf8"));
const context = { awsRequestId: "bench", getRemainingTimeInMillis: () => deadline - Date.now() };
const deadline = Date.now() + 900_000;

function check(response, { expected, calls = 1 }) {
  if (response.body.split(expected).length - 1 !== calls)
    throw new Error(`Wrong reply: ${response.body.slice(0, 300)}`);
}

const start = performance.now();
const { handler } = await import(file);
const response = await handler(first.event, context);
const coldMs = performance.now() - start;
check(response, first);

/** Microseconds per call, over rounds of at least `ms`. */
async function time(job, ms) {
  const begin = performance.now();
  let invocations = 0;
  let last;
  do {
    for (let n = 0; n < 100; n++) {
      last = await handler(job.event, context);
      // The runtime serializes every reply, which is also when a string built in pieces is paid for.
      Buffer.byteLength(last.body);
    }
    invocations += 100;
  } while (performance.now() - begin < ms);
  const elapsed = performance.now() - begin;
  check(last, job);
  return (elapsed * 1000) / invocations / job.calls;
}

const warmMicros = [];
for (const job of warm) {
  await time(job, 300);
  warmMicros.push(await time(job, 400));
}
writeSync(3, JSON.stringify({ coldMs, warmMicros }));
process.exit();
