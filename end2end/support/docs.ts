import { readFileSync } from "node:fs";
import { join } from "node:path";

/** The code block in this language, under this heading of a page of the docs. */
export function example(heading: string, language: string, name = "adding-an-app"): string {
  const page = readFileSync(join(import.meta.dirname, `../../docs/${name}.md`), "utf8");
  const section = page.split("\n## ").find((text) => text.startsWith(heading));
  const block = section?.split("```").find((text) => text.startsWith(`${language}\n`));
  if (!block) throw new Error(`The docs have no ${language} example under "${heading}".`);
  return block.slice(language.length + 1);
}
