import assert from "node:assert/strict";
import { exportJWK, exportSPKI, generateKeyPair, type JWTPayload, SignJWT, UnsecuredJWT } from "npm:jose@^6.3.1";
import { AccessDeniedError, ConfigError, ConnectionError, jwt } from "../../mod.ts";
import { refuses, untyped } from "../support/assertions.ts";
import { reportsDuring } from "../support/reports.ts";
import { openApi } from "./support.ts";

const secret = "a secret that is long enough for HS256";
const now = () => Math.floor(Date.now() / 1000);

function sign(claims: JWTPayload, key: string | CryptoKey = secret, alg = "HS256", kid?: string) {
  return new SignJWT(claims).setProtectedHeader({ alg, kid })
    .sign(typeof key === "string" ? new TextEncoder().encode(key) : key);
}

function keyServer(respond: () => Response) {
  const state = { respond, requests: 0 };
  const server = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    () => (state.requests++, state.respond()),
  );
  return {
    state,
    jwksUrl: `http://127.0.0.1:${server.addr.port}/keys`,
    [Symbol.asyncDispose]: () => server.shutdown(),
  };
}

Deno.test("the user is a token's claims, and no token is anonymous", async () => {
  const authenticate = jwt({ secret });
  const exp = now() + 600;
  assert.equal(await authenticate({}), null);
  assert.deepEqual(await authenticate({ token: await sign({ sub: "7", role: "admin", exp }) }), {
    id: "7",
    sub: "7",
    role: "admin",
    exp,
  });
  assert.equal((await authenticate({ token: await sign({ sub: "7", id: 8 }, secret, "HS512") }))!.id, 8);
});

Deno.test("a token must pass every check", async () => {
  const authenticate = jwt({
    secret,
    issuer: "us",
    audience: ["api", "web"],
    algorithms: ["HS256"],
    clockTolerance: 60_000,
  });
  const good = { iss: "us", aud: "web" };
  assert.ok(await authenticate({ token: await sign({ ...good, exp: now() - 5 }) }));
  const bad = [
    "nonsense",
    new UnsecuredJWT(good).encode(),
    await sign(good, "another secret"),
    await sign(good, secret, "HS384"),
    ...await Promise.all(
      [{ exp: now() - 120 }, { nbf: now() + 600 }, { iss: "them" }, { aud: undefined }].map((change) =>
        sign({ ...good, ...change })
      ),
    ),
  ];
  for (const token of bad) await refuses(() => authenticate({ token }), AccessDeniedError);
});

Deno.test("published keys verify their own tokens only, and are fetched once", async () => {
  const pairs = await Promise.all(["RS256", "ES256", "ES256", "ES256"].map((alg) => generateKeyPair(alg)));
  const keys = await Promise.all(
    pairs.slice(0, 3).map(async ({ publicKey }, i) => ({ ...await exportJWK(publicKey), kid: `k${i}` })),
  );
  await using issuer = keyServer(() => Response.json({ keys }));
  const authenticate = jwt({ jwksUrl: issuer.jwksUrl });
  const [rsa, , second, stranger] = pairs;
  const claims = { sub: "ada" };
  for (
    const token of [await sign(claims, rsa.privateKey, "RS256", "k0"), await sign(claims, second.privateKey, "ES256")]
  ) {
    assert.equal((await authenticate({ token }))!.id, "ada");
  }
  const bad = [
    await sign(claims, await exportSPKI(rsa.publicKey), "HS256", "k0"),
    new UnsecuredJWT(claims).encode(),
    await sign({ exp: 1 }, second.privateKey, "ES256"),
    ...await Promise.all(["k1", "unknown", undefined].map((kid) => sign(claims, stranger.privateKey, "ES256", kid))),
  ];
  for (const token of bad) await refuses(() => authenticate({ token }), AccessDeniedError);
  assert.equal(issuer.state.requests, 1);
});

Deno.test("a bad token is a 401, and an outage of the keys a 503 that passes", async () => {
  const { publicKey, privateKey } = await generateKeyPair("ES256");
  const token = await sign({ sub: "ada" }, privateKey, "ES256");
  const keys = [await exportJWK(publicKey)];
  await using issuer = keyServer(() => new Response(null, { status: 500 }));
  await using api = await openApi({
    authenticate: jwt({ jwksUrl: issuer.jwksUrl }),
    typeDefs: "type Query { me: String }",
    resolvers: { Query: { me: (_, __, { user }) => user?.id } },
  });
  const me = (token: string) => api.post("{ me }", { authorization: `Bearer ${token}` });
  assert.deepEqual((await api.post("{ me }")).data, { me: null });
  const { status, code, headers } = await me("nonsense");
  assert.deepEqual([status, code, headers.get("www-authenticate")], [401, "UNAUTHENTICATED", "Bearer"]);
  assert.equal((await me(token)).status, 503);
  for (const body of ["<html>", "{}"]) {
    issuer.state.respond = () => new Response(body);
    assert.equal((await me(token)).code, "UNAVAILABLE");
  }
  const socket = new Request(`http://localhost/sync?token=${token}`, { headers: { upgrade: "websocket" } });
  assert.equal((await api.app.fetch(socket)).status, 503);
  assert.equal(api.reports.lines.filter((line) => line.includes(issuer.jwksUrl)).length, 1);
  issuer.state.respond = () => Response.json({ keys });
  assert.deepEqual((await me(token)).data, { me: "ada" });

  await issuer[Symbol.asyncDispose]();
  await refuses(() => jwt({ jwksUrl: issuer.jwksUrl })({ token }), ConnectionError);
});

Deno.test("unsafe settings fail at start", async () => {
  const jwksUrl = "https://localhost/keys";
  const cases: [object, RegExp][] = [
    [{ secret: undefined }, /variable unset/],
    [{ secret: "" }, /variable unset/],
    [{ secret, audience: undefined }, /audience must be/],
    [{ secret, jwksUrl }, /not both/],
    [{ secret: "-----BEGIN PUBLIC KEY-----" }, /PEM/],
    [{ secret, algorithms: ["none"] }, /cannot use "none"/],
    [{ secret, algorithms: ["RS256"] }, /cannot use "RS256"/],
    [{ jwksUrl, algorithms: ["HS256"] }, /cannot use "HS256"/],
    [{ jwksUrl: "keys.json" }, /https/],
    [{ secret, clockTolerance: "5s" }, /milliseconds/],
    [{ secret, isuer: "us" }, /Did you mean "issuer"/],
  ];
  for (const [options, message] of cases) await refuses(() => jwt(untyped(options)), ConfigError, message);
  assert.match((await reportsDuring(() => jwt({ secret: "short" })))[0], /shorter than 32 bytes/);
});

Deno.test("a token that has passed is refused once it expires, and each request gets a user of its own", async () => {
  const authenticate = jwt({ secret });
  const exp = now() + 2;
  const token = await sign({ sub: "7", roles: ["reader"], exp });
  for (let i = 0; i < 3; i++) {
    const user = (await authenticate({ token }))!;
    assert.deepEqual(user.roles, ["reader"]);
    user.roles.push("admin");
  }
  await refuses(() => jwt({ secret: `${secret}!` })({ token }), AccessDeniedError);
  await new Promise((resolve) => setTimeout(resolve, exp * 1000 - Date.now() + 5));
  await refuses(() => authenticate({ token }), AccessDeniedError);
});
