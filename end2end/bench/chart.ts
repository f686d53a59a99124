/** The README's chart. Each pair of bars has its own scale. */

import { whole } from "./report.ts";

export interface Pair {
  label: string;
  unit: string;
  own: number;
  rival: { name: string; value: number };
}

const [WIDTH, MARGIN, BARS_AT, LONGEST_BAR, BAR_HEIGHT, PAIR_HEIGHT] = [720, 20, 130, 480, 18, 84];

const STYLE = `
  text { font: 13px system-ui, sans-serif; fill: #57606a }
  .label, .own text { font-weight: 600; fill: #1f2328 }
  .paper { fill: #fff } .own rect { fill: #4f46e5 } .rival rect { fill: #afb8c1 }
  @media (prefers-color-scheme: dark) {
    text { fill: #9198a1 } .label, .own text { fill: #f0f6fc }
    .paper { fill: #0d1117 } .own rect { fill: #818cf8 } .rival rect { fill: #484f58 }
  }`;

export function chart(pairs: Pair[]): string {
  const height = MARGIN + pairs.length * PAIR_HEIGHT;
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" viewBox="0 0 ${WIDTH} ${height}" role="img">
<title>Postern beside oidc-provider and better-auth, on one core</title>
<style>${STYLE}
</style>
<rect class="paper" width="${WIDTH}" height="${height}" rx="8"/>
${pairs.map((pair, index) => drawPair(pair, MARGIN + index * PAIR_HEIGHT)).join("\n")}
</svg>
`;
}

function drawPair({ label, unit, own, rival }: Pair, top: number): string {
  const bar = (style: string, name: string, value: number, y: number): string => {
    const length = Math.round((LONGEST_BAR * value) / Math.max(own, rival.value));
    return `<g class="${style}" transform="translate(0 ${y})">
  <text x="${MARGIN}" y="14">${name}</text>
  <rect x="${BARS_AT}" width="${length}" height="${BAR_HEIGHT}" rx="3"/>
  <text x="${BARS_AT + length + 8}" y="14">${whole(value)}${unit}</text>
</g>`;
  };
  return [
    `<text class="label" x="${MARGIN}" y="${top + 12}">${label}</text>`,
    bar("own", "Postern", own, top + 22),
    bar("rival", rival.name, rival.value, top + 26 + BAR_HEIGHT),
  ].join("\n");
}
