import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { ada, startInstance, usePhonebook } from "./setup.js";

const demo = usePhonebook();
const ids = (people) => people.map(({ id }) => id).sort((a, b) => a - b);
const times = (length, make) => Array.from({ length }, (_, n) => make(n));

// A name, what finds it, and what does not.
const NAMES = [
  ["José", ["jose", "JOSÉ", "Jose\u0301", " jo ", "ｊｏｓ"], ["ose", "josef"]],
  ["Zoe\u0308", ["zoë", "ZOE"], []],
  ["Nguyễn", ["nguyen", "NGUYỄ"], []],
  ["Οδυσσέας", ["ΟΔΥΣ", "οδυς", "ΟΔΥΣΣΕΑΣ", "οδυσσεασ"], ["odys"]],
  ["Işık", ["isik", "IŞIK", "ışı"], []],
  ["İpek", ["ipek", "IPEK", "İP"], []],
  ["Strauß", ["strauss", "STRAUẞ", "straus"], ["straub"]],
  ["Søren", ["soren", "SØ"], []],
  ["Łukasz", ["luk", "łU"], []],
  ["Đặng", ["dang", "đặ"], []],
  ["Æsa", ["aesa", "æ"], []],
  ["Ĳssel", ["ijs"], []],
  ["O’Brien", ["o'b", "O´B"], []],
  ["van\u00a0der  Berg", ["van der b"], ["der"]],
  ["Mül\u00adler‑Lee", ["muller-l", "\ufeffMÜL"], []],
  ["Алёна", ["АЛЕН", "алё"], []],
  ["임수정", ["임", "임수".normalize("NFD")], ["이"]],
  ["がくと", ["が", "か\u3099く", "ガク", "ｶﾞｸ"], ["か"]],
  ["𠮷田", ["𠮷"], ["𠮸", "田"]],
  ["कुमार", ["कु", "क"], ["कम", "कि"]],
  ["น้ำฝน", ["น้ำ"], ["นำ"]],
  ["مُحَمَّد", ["محمد", "محـمد"], []],
  ["أحمد", ["احمد"], []],
  ["שָׂרָה", ["שרה"], []],
  ["❤️ Mum", ["❤", "❤ m", "❤️"], ["💙"]],
  ["👩‍💻 Dev", ["👩", "👩‍💻"], ["👨"]],
  ["100%_.*", ["100%", "100%_.*"], ["%", ".*", "1_"]],
];

test("a name is found by its start, whatever the case and accents, in any script", async () => {
  const asFirst = await demo.add(NAMES.map(([firstName]) => ({ firstName, lastName: "-" })));
  const asLast = await demo.add(NAMES.map(([lastName]) => ({ firstName: "-", lastName })));
  for (const [n, [whole, hits, misses]] of NAMES.entries()) {
    const both = [asFirst[n], asLast[n]];
    for (const name of [whole, ...hits])
      expect(await demo.search({ name }), name).toEqual(expect.arrayContaining(both));
    for (const name of misses) expect(ids(await demo.search({ name })), name).not.toContain(both[0].id);
  }
});

test("names that differ only past the end of an index key are told apart", async () => {
  const long = "ﷺ".repeat(20);
  const [first] = await demo.add([`${long}a`, `${long}b`].map((lastName) => ({ ...ada, lastName })));
  expect(await demo.search({ name: `${long}a` })).toEqual([first]);
});

test("the main phone is found whole, whatever its spaces, punctuation and digits", async () => {
  const others = [{ phone: "442079460018 1" }, { phone: "--" }, { phone: undefined, workPhone: ada.phone }];
  const [person] = await demo.add([ada, ...others.map((fields) => ({ ...ada, ...fields }))]);
  for (const phone of [
    "442079460018",
    "(44) 20-7946.0018",
    "\u202a＋４４ 2079460018\u202c",
    "٤٤٢٠٧٩٤٦٠٠١٨",
    "𝟜𝟜2079460018",
  ]) {
    expect(await demo.search({ phone }), phone).toEqual([person]);
  }
  for (const phone of ["4420", "--"]) expect(await demo.search({ phone }), phone).toEqual([]);
});

test("with neither name nor phone, everyone is listed by last name, 50 at a time", async () => {
  const lastNames = ["adams", "Évans", "Jones", "ng", "Smith", "Ωμέγα"];
  await demo.add(times(60, (n) => ({ firstName: "A", lastName: lastNames[5 - (n % 6)] })));
  const page = await demo.call("phonebook.search");
  const rest = await demo.call("phonebook.search", { name: " ", phone: "", cursor: page.cursor });
  expect([page.people.length, rest.cursor]).toEqual([50, undefined]);
  const listed = [...page.people, ...rest.people].map(({ lastName }) => lastName);
  expect(listed).toEqual(lastNames.flatMap((name) => Array(10).fill(name)));
});

test("paging gives each match once, in full pages, for any search and page size", async () => {
  const name = fc.string({ unit: fc.constantFrom("a", "b", "z", "😀"), minLength: 1, maxLength: 3 });
  const phone = fc.constantFrom("1", "2", undefined);
  const deleted = fc.constantFrom(true, false, false, false);
  const everyone = await demo.add(
    fc.sample(fc.record({ firstName: name, lastName: name, phone, deleted }), { seed: 2, numRuns: 80 }),
  );

  const terms = fc.record({ name: fc.option(name, { nil: undefined }), phone, limit: fc.integer({ min: 1, max: 20 }) });
  const property = fc.asyncProperty(terms, async ({ name = "", phone, limit }) => {
    const pages = [];
    for await (const { people } of demo.pages({ name, phone, limit })) pages.push(people);
    const matches = everyone
      .filter((one) => !one.deleted && (!phone || one.phone === phone))
      .filter((one) => one.firstName.startsWith(name) || one.lastName.startsWith(name));
    expect(ids(pages.flat())).toEqual(ids(matches));
    expect(pages).toHaveLength(Math.max(1, Math.ceil(matches.length / limit)));
  });
  await fc.assert(property, { seed: 3, numRuns: 40 });
});

test("paging goes on in another instance, past a person who was removed meanwhile", async () => {
  const [, ...rest] = await demo.add(times(4, () => ada));
  const { people, cursor } = await demo.call("phonebook.search", { limit: 1 });
  await demo.call("phonebook.remove", [people[0].id]);
  expect(await (await startInstance()).call("phonebook.search", { cursor })).toEqual({ people: rest });
});

describe("a cursor is -32602", () => {
  async function expectRefused(list) {
    demo.proxy.reset();
    for (const { error } of await demo.batch("phonebook.search", list)) {
      expect(error).toMatchObject({ code: -32602, data: { issues: [{ path: "cursor" }] } });
    }
    expect(demo.proxy.count({ operation: "Query" })).toBe(0);
  }

  async function realCursor() {
    await demo.add([ada, ada]);
    return (await demo.call("phonebook.search", { name: "ada", limit: 1 })).cursor;
  }

  test("when it is from another search", async () => {
    const cursor = await realCursor();
    const others = [{}, { name: "ad" }, { phone: "ada" }, { name: "ada", phone: ada.phone }];
    await expectRefused(others.map((terms) => ({ ...terms, cursor })));
    expect((await demo.call("phonebook.search", { name: "ADA", cursor })).people).toHaveLength(1);
  });

  test("when it is from another table", async () => {
    const cursor = await realCursor();
    const elsewhere = await startInstance({ PHONEBOOK_TABLE: await demo.dynamo.createTable() });
    await expect(elsewhere.call("phonebook.search", { name: "ada", cursor })).rejects.toMatchObject({ code: -32602 });
  });

  test("when it is altered or made up", async () => {
    const real = await realCursor();
    const spliced = fc
      .tuple(fc.nat(real.length), fc.nat(3), fc.string({ maxLength: 2 }))
      .map(([at, cut, added]) => real.slice(0, at) + added + real.slice(at + cut));
    const encoded = fc.json().map((json) => Buffer.from(json).toString("base64url"));
    const forged = fc.oneof(spliced, encoded, fc.string({ unit: "binary" })).filter((cursor) => cursor !== real);
    const truncated = times(real.length, (length) => real.slice(0, length));
    const cursors = [...truncated, `${real}=`, ...fc.sample(forged, { seed: 5, numRuns: 600 })];
    await expectRefused(cursors.map((cursor) => ({ name: "ada", cursor })));
  });
});

const size = Number(process.env.PHONEBOOK_SIZE ?? 1000);

test(`the items read for a page depend on the page, among ${size} people`, async () => {
  const kinds = [
    (n) => ({ firstName: `Bea${n}`, lastName: "Young", phone: `555 ${n}` }),
    (n) => ({ firstName: `Sam${n}`, lastName: `Samson${n}` }),
    (n) => ({ firstName: `Bea${n}`, lastName: "Adams", phone: "911", deleted: true }),
    (n) => ({ firstName: `Kim${n}`, lastName: "Office", phone: "100" }),
  ];
  await demo.add(times(size, (n) => kinds[n % 4](n)));

  const reads = {};
  for (const [label, terms, matches, mostReads] of [
    ["everyone", {}, size * 0.75, 51],
    ["one name matches", { name: "bea" }, size / 4, 51],
    ["both names match", { name: "sam" }, size / 4, 160],
    ["only deleted people match", { name: "adams" }, 0, 0],
    ["one phone", { phone: "5554" }, 1, 1],
    ["a shared phone and a rare name", { phone: "100", name: `kim${size - 1}` }, 1, 160],
  ]) {
    const found = [];
    reads[label] = 0;
    demo.proxy.reset();
    for await (const { people } of demo.pages(terms)) {
      found.push(...people);
      const queries = demo.proxy.requests.filter(({ operation }) => operation === "Query");
      reads[label] = Math.max(
        reads[label],
        queries.reduce((total, { itemsRead }) => total + itemsRead, 0),
      );
      expect(demo.proxy.count({ operation: "Scan" })).toBe(0);
      demo.proxy.reset();
    }
    expect([found.length, new Set(ids(found)).size], label).toEqual([matches, matches]);
    expect(reads[label], label).toBeLessThanOrEqual(mostReads);
  }
  if (process.env.PHONEBOOK_SIZE) console.table(reads);
}, 900_000);
