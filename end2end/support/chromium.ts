import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

/** The system's browser: `CHROMIUM`, or the first one on `PATH` or among the macOS applications. */
export function findChromium(): string {
  const names = ["chromium", "chromium-browser", "google-chrome"];
  const folders = (process.env.PATH ?? "").split(delimiter);
  const candidates = [
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    "/Applications/Chromium.app/Contents/MacOS/Chromium",
    ...names.flatMap((name) => folders.map((folder) => join(folder, name))),
  ];
  const found = process.env.CHROMIUM ?? candidates.find((path) => existsSync(path));
  if (!found) throw new Error("No Chromium found. Run scripts/setup test, or set CHROMIUM to its path.");
  return found;
}
