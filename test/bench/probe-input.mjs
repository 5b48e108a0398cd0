// Gives one event to a bundled handler, repeatedly. With a young generation too large to fill, the heap's growth
// during a call is all that the call allocated.
import { readFileSync } from "node:fs";

const [file, eventFile, repeats] = process.argv.slice(2);
const { handler } = await import(file);
const event = JSON.parse(readFileSync(eventFile, "utf8"));
const figures = { ms: [], allocatedMb: [], reply: "" };

for (let run = 0; run < Number(repeats); run++) {
  globalThis.gc({ type: "minor" });
  const [heap, start] = [process.memoryUsage().heapUsed, performance.now()];
  const { body } = await handler(event, { getRemainingTimeInMillis: () => 25_000 });
  Buffer.byteLength(body);
  figures.ms.push(performance.now() - start);
  figures.allocatedMb.push((process.memoryUsage().heapUsed - heap) / 1e6);
  figures.reply = body.slice(0, 300);
}
console.log(JSON.stringify(figures));
