export const ADMIN_TOKEN = "an-admin-token-of-32-characters-or-more";

export type Body = Record<string, string>;
export type Call = (route: string, body?: object, token?: string) => Promise<Body>;

export interface Reply {
  ok: boolean;
  status: number;
  text: string;
  body: Body;
}

/** `route` is a method and a path. The body goes as JSON, unless it is a form. */
export async function send(base: string, route: string, body?: object, token?: string): Promise<Reply> {
  const [method, path] = route.split(" ");
  const isForm = body instanceof URLSearchParams;
  const headers = {
    accept: "application/json",
    ...(!isForm && { "content-type": "application/json" }),
    ...(token && { authorization: `Bearer ${token}` }),
  };
  return read(
    await fetch(base + path, { method, headers, body: isForm ? body : body && JSON.stringify(body) }),
  );
}

export async function read(response: Response): Promise<Reply> {
  const text = await response.text();
  const body = (text.startsWith("{") ? JSON.parse(text) : {}) as Body;
  return { ok: response.ok, status: response.status, text, body };
}

export function success(reply: Reply): Body {
  if (!reply.ok) throw new Error(`${reply.status} ${reply.text}`);
  return reply.body;
}

/** The returned function throws the status and body of any reply but a success. */
export function apiAt(base: string): Call {
  return async (route, body, token) => success(await send(base, route, body, token));
}

export function operatorAt(base: string): Call {
  return (route, body) => apiAt(`${base}/admin/api`)(route, body, ADMIN_TOKEN);
}

/** How often each value occurs. */
export function tally(values: (string | number)[]): Record<string, number> {
  const counts: Record<string, number> = {};
  for (const value of values) counts[value] = (counts[value] ?? 0) + 1;
  return counts;
}
