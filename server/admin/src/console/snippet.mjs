import { createServer } from "node:http";
import * as client from "openid-client";

const callback = new URL($REDIRECT);
const config = await client.discovery(
  new URL($ISSUER),
  $CLIENT,
  $SECRET,
  undefined,
  $OPTIONS,
);

createServer(async (request, response) => {
  const url = new URL(request.url, callback);
  if (url.pathname === "/favicon.ico") return response.writeHead(204).end();
  if (!url.searchParams.has("iss")) {
    const verifier = client.randomPKCECodeVerifier();
    const location = client.buildAuthorizationUrl(config, {
      redirect_uri: callback.href,
      scope: "openid email",
      code_challenge: await client.calculatePKCECodeChallenge(verifier),
      code_challenge_method: "S256",
    });
    const cookie = `verifier=${verifier}; Path=/; HttpOnly; SameSite=Lax`;
    return response.writeHead(302, { location: location.href, "set-cookie": cookie }).end();
  }
  const pkceCodeVerifier = request.headers.cookie?.match(/verifier=([\w-]+)/)?.[1];
  response.setHeader("content-type", "text/plain; charset=utf-8");
  try {
    const tokens = await client.authorizationCodeGrant(config, url, { pkceCodeVerifier });
    const user = await client.fetchUserInfo(config, tokens.access_token, tokens.claims().sub);
    response.end(`Hello, ${user.email}`);
  } catch (error) {
    response.end(`The sign-in failed: ${error.message}`);
  }
}).listen(callback.port || 3000, () => console.log(`Open ${callback.origin}`));
