/** `scripts/soak` runs the same tests for much longer. */
export const IS_SOAK = process.env.SOAK === "1";
