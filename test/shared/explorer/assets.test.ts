import { build } from "esbuild";
import { expect, test } from "vitest";

async function bundle(entry) {
  const { outputFiles } = await build({
    entryPoints: [`shared/explorer/browser/${entry}`],
    bundle: true,
    minify: true,
    format: "esm",
    target: ["es2022", "safari16"],
    write: false,
  });
  return outputFiles[0].text.trim();
}

// Text in a string survives whatever compiles or bundles the library, where files are left behind and functions rewritten.
test("the committed script and style are what their sources build to (if not: npm run build:explorer)", async () => {
  const [script, style] = await Promise.all([bundle("main.ts"), bundle("styles/index.css")]);

  // These would end the element early, or be changed by the HTML parser and so fail their hash.
  expect(script + style).not.toMatch(/<\/(script|style)|<!--|[\r\0]/i);
  await expect(
    [
      "// Built from ./browser by `npm run build:explorer`. Do not edit.",
      "// biome-ignore-all format: generated",
      "// biome-ignore-all lint/suspicious/noTemplateCurlyInString: generated",
      `export const script: string = ${JSON.stringify(script)};`,
      `export const style: string = ${JSON.stringify(style)};`,
      "",
    ].join("\n"),
  ).toMatchFileSnapshot("../../../shared/explorer/assets.generated.ts");
});
