import { expect, test } from "vitest";
import { ada, usePhonebook } from "./setup.js";

const demo = usePhonebook();

async function requestsOf(work) {
  demo.proxy.reset();
  await work();
  const counts = {};
  for (const { operation } of demo.proxy.requests) counts[operation] = (counts[operation] ?? 0) + 1;
  return counts;
}

test("100 new people cost one counter update, and a batch of 100 byId one request", async () => {
  let people;
  const adding = await requestsOf(async () => {
    people = await demo.add(Array(100).fill(ada));
  });
  expect(adding).toEqual({ UpdateItem: 1, PutItem: 100 });

  const reading = await requestsOf(async () => {
    const replies = await demo.batch(
      "phonebook.byId",
      people.map(({ id }) => ({ id })),
    );
    expect(replies.map(({ result }) => result)).toEqual(people);
  });
  expect(reading).toEqual({ BatchGetItem: 1 });
});

test("each kind of call costs the requests that the manual states", async () => {
  await demo.add([ada]);
  const change = [{ ...ada, id: 1 }, true];
  for (const [method, params, extra, counts] of [
    ["sum", [1, 2], {}, {}],
    ["phonebook.save", [ada], {}, { PutItem: 1 }],
    ["phonebook.save", [ada], { idempotencyKey: "a" }, { PutItem: 4 }],
    ["phonebook.save", change, {}, { GetItem: 1, PutItem: 2 }],
    ["phonebook.save", change, { idempotencyKey: "b" }, { GetItem: 2, PutItem: 4 }],
    ["phonebook.search", { name: "ada" }, {}, { Query: 2 }],
    ["phonebook.search", { phone: ada.phone }, {}, { Query: 1 }],
    ["phonebook.search", {}, {}, { Query: 6 }],
    ["phonebook.delete", [1], {}, { GetItem: 1, PutItem: 2 }],
    ["phonebook.remove", [1], {}, { GetItem: 1, PutItem: 2, Query: 1 }],
  ]) {
    expect(await requestsOf(() => demo.call(method, params, extra)), method).toEqual(counts);
  }
});

test("a batch's changes to one person do not race each other", async () => {
  await demo.add([ada]);
  const counts = await requestsOf(() => demo.batch("phonebook.save", Array(20).fill([{ ...ada, id: 1 }, true])));
  expect(counts).toEqual({ GetItem: 20, PutItem: 40 });
});
