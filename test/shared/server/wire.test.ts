import { test } from "vitest";
import { expectWireReply, wireCases } from "../../support/wire-cases.js";
import { server } from "../../support/wire-server.js";

test.each(wireCases)("$name", async (wireCase) => {
  expectWireReply(wireCase, await server.handle(wireCase.send));
});
