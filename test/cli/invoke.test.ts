import { join } from "node:path";
import { expect, test } from "vitest";
import { createProject } from "../infra/local/project.js";

test("prints the result on stdout and logs on stderr, from a file saved as UTF-16", async () => {
  const project = createProject();
  project.write("event.json", Buffer.from('\ufeff{"id":7,\r\n"method":"log","params":"héllo"}', "utf16le"));
  const invoked = project.run(["invoke", "event.json"]);
  expect(await invoked.exited).toBe(0);
  expect(JSON.parse(invoked.stdout)).toMatchObject({ id: 7, result: { word: "first" } });
  expect(invoked.stderr).toContain("héllo");
});

test("exits with 1 and Lambda's error object when the function fails", async () => {
  const invoked = createProject().run(["invoke", "-"], '{"method":"fail"}');
  expect(await invoked.exited).toBe(1);
  expect(JSON.parse(invoked.stdout)).toMatchObject({ errorType: "TypeError", errorMessage: "as asked" });
});

test("uses the tables of a harness that is running", async () => {
  const project = createProject();
  const harness = await project.start({ dataDir: join(project.dir, ".switchboard") });
  const invoked = project.run(["invoke", "-", "--function", "Fn"], "{}");
  expect(await invoked.exited).toBe(0);
  expect(JSON.parse(invoked.stdout).result.TABLE).toBe(harness.environment().TABLE);
});

test("a broken event is a usage error", async () => {
  const invoked = createProject().run(["invoke", "-"], "{\n,");
  expect(await invoked.exited).toBe(2);
  expect(invoked.stderr).toContain("line 2");
});
