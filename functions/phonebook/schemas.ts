import * as z from "zod";

const MAX_PHOTO_BYTES = 1024 * 1024;
const MAX_LIST_LENGTH = 20;

/** DynamoDB counts UTF-8 bytes, where zod's `max` counts characters. */
export function text(maxBytes: number) {
  return z
    .string()
    .refine((value) => Buffer.byteLength(value) <= maxBytes, `Too long: expected at most ${maxBytes} bytes of UTF-8`)
    .refine((value) => !/\p{Surrogate}/u.test(value), "Broken text: it has a lone surrogate, half of a character");
}

/** Many languages write a missing field as null. */
function optional<Schema extends z.ZodType>(schema: Schema) {
  return schema
    .nullable()
    .transform((value) => value ?? undefined)
    .optional();
}

const name = text(256).regex(/\S/, "Blank: expected a name");
const phone = text(64);
const address = z.strictObject({ street: text(256), city: text(256) }).meta({ id: "Address" });

export const id = z.int().describe("The person's id.");

// The larger schemas are lazy, so that a cold start for an arith call does not build them.

/** What `save` takes, which includes whatever the other methods give. */
export const PersonInput = z.lazy(() =>
  z
    .strictObject({
      id: optional(id).describe("Whom to replace. Leave it out to add a person."),
      version: optional(z.int()).describe("Replace only if this is still the person's version."),
      firstName: name,
      lastName: name,
      phone: optional(phone).describe("The main phone, which search looks at."),
      workPhone: optional(phone),
      mobile: optional(z.array(phone).max(MAX_LIST_LENGTH)),
      addresses: optional(z.array(address).max(MAX_LIST_LENGTH)),
      deleted: optional(z.boolean()).describe("Saving a deleted person without it brings them back."),
      photo: optional(z.string()).describe("Ignored: saving keeps the photo."),
    })
    .meta({ id: "PersonInput" }),
);

export const Person = z.lazy(() =>
  z
    .object({
      id,
      version: z.int().describe("Starts at 1, and goes up with every change."),
      firstName: z.string(),
      lastName: z.string(),
      phone: z.string().optional(),
      workPhone: z.string().optional(),
      mobile: z.array(z.string()).optional(),
      addresses: z.array(address).optional(),
      deleted: z.boolean().optional().describe("True while the person is hidden from search."),
      photo: z.string().optional().describe("The photo's SHA-256, in hex."),
    })
    .meta({ id: "Person" }),
);

export type PersonInput = z.output<typeof PersonInput>;
export type Person = z.output<typeof Person>;

/** The part of a person that callers decide. */
export type Details = Omit<Person, "id" | "version" | "photo">;

/** Takes base64 in either alphabet, with or without padding and line breaks, bare or as a data URL. */
export const photoData = z
  .string()
  // Spaces go only at the ends of lines. One inside a line may be a "+" that URL decoding has damaged.
  .overwrite((sent) => sent.replace(/[^\r\n]+[\r\n]*/g, (line) => line.trim()).trim())
  .overwrite((sent) => sent.replace(/^data:[^,]*;base64,/i, ""))
  .refine(isBase64, "Invalid base64: expected the photo's bytes in the standard or the URL-safe alphabet")
  .transform((base64) => Buffer.from(base64, "base64"))
  .refine((bytes) => bytes.length <= MAX_PHOTO_BYTES, `Too big: expected at most ${MAX_PHOTO_BYTES} bytes, decoded`)
  .describe("The photo in base64, up to 1 MiB once decoded.");

/** Node's decoder skips what it does not understand, and would store a damaged photo without a word. */
function isBase64(sent: string): boolean {
  const digits = /^([\w+/-]+)={0,2}$/.exec(sent)?.[1];
  return digits !== undefined && digits.length % 4 !== 1;
}
