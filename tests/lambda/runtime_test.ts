import assert from "node:assert/strict";
import { join } from "node:path";
import { deno, ROOT, temporaryFolder } from "../support/commands.ts";
import { Instance } from "./emulator/runtime_api.ts";

const args = ["run", "-A", "--no-config", join(ROOT, "tests/lambda/runtime_handlers.ts")];

const start = (handler = "handler.act", env: Record<string, string> = {}) =>
  new Instance({ command: Deno.execPath(), args, handler, env: { NO_COLOR: "1", DENO_NO_UPDATE_CHECK: "1", ...env } });

Deno.test("the runtime passes events and results to the export that _HANDLER names", async () => {
  await using instance = start("echo");
  const events = [{ text: "Zoë 🙂", list: [1, null] }, "text", null, 0];
  assert.deepEqual(await Promise.all(events.map((event) => instance.invoke(event))), events);
  assert.equal(await instance.invoke(1, { "Invocation-Id": "" }), 1);
});

Deno.test("each invocation gets its own context and trace id, in a process that lives on", async () => {
  await using instance = start();
  const { remaining, ...first } = await instance.invoke("describe", {
    "Aws-Request-Id": "one",
    "Deadline-Ms": String(Date.now() + 900_000),
    "Trace-Id": "Root=1-abc",
    "Client-Context": `{"custom":{"a":1}}`,
    "Cognito-Identity": `{"cognitoIdentityId":"me"}`,
  });
  assert.ok(remaining > 0 && remaining <= 900_000);
  assert.deepEqual(first, {
    awsRequestId: "one",
    invokedFunctionArn: "arn:aws:lambda:us-east-1:123456789012:function:test",
    clientContext: { custom: { a: 1 } },
    identity: { cognitoIdentityId: "me" },
    functionName: "test",
    functionVersion: "$LATEST",
    memoryLimitInMB: "1024",
    calls: 1,
    trace: "Root=1-abc",
  });
  const second = await instance.invoke("describe", { "Deadline-Ms": "1" });
  assert.deepEqual([second.calls, second.remaining, second.trace, second.identity], [2, 0, undefined, undefined]);
  assert.equal(await instance.invoke("nothing"), null);
});

Deno.test("the runtime outlives a failure, a result that is too large, and one that comes too late", async () => {
  await using folder = await temporaryFolder();
  const signal = join(folder.path, "go on");
  await using instance = start("handler.act", { GO_ON: signal });
  const { body } = await instance.invoke("fail").catch((error) => error);
  assert.deepEqual([body.errorType, body.errorMessage], ["RangeError", "Out of “range”\nby far"]);
  assert.ok(body.stackTrace.some((line: string) => line.includes("runtime_handlers.ts")));
  await assert.rejects(instance.invoke("failWithText"), /Error: just text/);
  await assert.rejects(instance.invoke("bigint"), /TypeError.*BigInt/);
  await assert.rejects(instance.invoke("large"), /ResponseSizeTooLarge/);
  await Promise.all([assert.rejects(instance.invoke("late"), /Timedout/), instance.timeOut()]);
  await Deno.writeTextFile(signal, "");
  assert.equal((await instance.invoke("describe")).calls, 6);
  await instance[Symbol.asyncDispose]();
  assert.match(instance.log, /response with 413[^]*response with 410/);
});

Deno.test("an error that nothing catches fails the invocation, and ends the process", async () => {
  for (
    const [action, message] of [
      ["reject", /Runtime.UnhandledPromiseRejection: nobody waits for this/],
      ["throwInTimer", /Runtime.UncaughtException: from a timer/],
    ] as const
  ) {
    await using instance = start();
    await assert.rejects(instance.invoke(action), message);
    assert.equal((await instance.exited).code, 1);
  }
});

Deno.test("a function that cannot start tells Lambda why, and exits", async () => {
  for (
    const [handler, env, message] of [
      ["handler.act", { BROKEN: "1" }, /^Error: TypeError: cannot load/],
      ["handler.akt", {}, /^Error: Runtime.HandlerNotFound: .*"akt".*handler.act, handler.echo/],
    ] as const
  ) {
    await using instance = start(handler, env);
    await assert.rejects(instance.invoke("describe"), message);
    assert.equal((await instance.exited).code, 1);
  }
  const outside = await deno(ROOT, args, { AWS_LAMBDA_RUNTIME_API: "" });
  assert.deepEqual([outside.code, /AWS_LAMBDA_RUNTIME_API is not set/.test(outside.err)], [1, true]);
});

Deno.test("the runtime exits when the Runtime API answers 500", async () => {
  await using instance = start();
  await instance.invoke("nothing");
  instance.forcedStatus = 500;
  await assert.rejects(instance.invoke("nothing"), /Runtime.ExitError[^]*with 500/);
  assert.equal((await instance.exited).code, 1);
});
