import { execFile } from "node:child_process";

import { BINARY } from "./postern.ts";

export interface Outcome {
  code: number;
  stdout: string;
  stderr: string;
}

/** It does not block, since the test's own SMTP server may have to answer. */
export function run(args: string[], cwd?: string, program = BINARY): Promise<Outcome> {
  return new Promise((resolve) => {
    execFile(program, args, { cwd }, (error, stdout, stderr) =>
      resolve({ code: Number(error?.code ?? 0), stdout, stderr }),
    );
  });
}

/** Runs a command that must succeed, and resolves to its output. */
export async function must(args: string[], cwd?: string, program = BINARY): Promise<string> {
  const { code, stdout, stderr } = await run(args, cwd, program);
  if (code !== 0) throw new Error(`${args.join(" ")} ended with ${code}:\n${stdout}${stderr}`);
  return stdout;
}
