// A login UI that uses nothing but the cookie API.
/* global document, fetch, FormData, location, URLSearchParams */

const returnUrl = new URLSearchParams(location.search).get("returnUrl");
const form = document.querySelector("form");

/** @type {(path: string, body: object) => Promise<Record<string, string>>} */
async function post(path, body) {
  const headers = { "content-type": "application/json" };
  const reply = await fetch(path, { method: "POST", headers, body: JSON.stringify(body) });
  const answer = await reply.json();
  if (!reply.ok) throw new Error(answer.message);
  return answer;
}

/** @type {Record<string, (fields: object) => Promise<void>>} */
const pages = {
  "/register": async (fields) => {
    await post("/api/auth/register", fields);
    form.lastElementChild.textContent = "Check your email";
  },
  "/login": async (fields) => {
    await post(`/api/auth/login?${new URLSearchParams({ returnUrl })}`, fields);
    location.assign(returnUrl);
  },
  "/consent": async () =>
    location.assign((await post("/consent", { returnUrl, decision: "allow" })).redirect),
};

form.onsubmit = (event) => {
  event.preventDefault();
  pages[location.pathname](Object.fromEntries(new FormData(form))).catch(
    (error) => (form.lastElementChild.textContent = error.message),
  );
};
