/** The example, in two real windows. `REX_TEST_SCREENSHOTS` names a folder for pictures of them. */
import assert from "node:assert/strict";
import { join } from "node:path";
import type { Browser, Page } from "npm:playwright-core@^1.66.1";
import { browserTest } from "../support/browser.ts";
import { ROOT, startServer } from "../support/commands.ts";
import { openDatabase, TARGETS, unavailable } from "../support/databases.ts";
import { startRelay } from "../support/relay.ts";
import { until } from "../support/until.ts";

const MARKUP = `<img src=x onerror="document.title = 'Run'"> & <b>bold</b>`;

const column = (page: Page, name: string) => page.getByRole("region", { name });
const card = (page: Page, title: string) => page.locator(".card", { hasText: title });
const shows = (page: Page, name: string, title: string) => column(page, name).getByText(title).waitFor();
const hasStatus = (page: Page, status: string) => page.getByRole("status").getByText(status).waitFor();

async function openWindow(browser: Browser, url: string, problems: string[]) {
  const page = await browser.newPage({ viewport: { width: 900, height: 560 }, reducedMotion: "reduce" });
  page.on("pageerror", (error) => problems.push(error.message));
  page.on("console", (message) => {
    if (message.type() === "error" && !message.text().startsWith("WebSocket connection")) problems.push(message.text());
  });
  await page.goto(url);
  await shows(page, "Doing", "Write the announcement");
  return page;
}

async function signIn(page: Page, email: string, password = "demo") {
  if (!await page.getByRole("dialog").isVisible()) await page.getByRole("button", { name: "Sign in" }).click();
  await page.getByLabel("Email").fill(email);
  await page.getByLabel("Password").fill(password);
  await page.keyboard.press("Enter");
}

async function add(page: Page, name: string, title: string) {
  await page.getByLabel(`Add a task to ${name}`).fill(title);
  await page.keyboard.press("Enter");
  await shows(page, name, title);
}

async function press(page: Page, title: string, button: string) {
  await card(page, title).hover();
  await card(page, title).getByRole("button", { name: button }).click();
}

async function picture(page: Page, name: string) {
  const folder = Deno.env.get("REX_TEST_SCREENSHOTS");
  if (folder) await page.screenshot({ path: join(folder, `${name}.png`) });
}

for (const target of TARGETS.filter((target) => target.label === target.kind && !unavailable(target))) {
  browserTest(`two windows stay in step, and one catches up after being offline [${target.label}]`, async (browser) => {
    await using cleanUp = new AsyncDisposableStack();
    const db = await openDatabase(target, cleanUp);
    const demo: string = JSON.parse(Deno.readTextFileSync(join(ROOT, "deno.json"))).tasks.demo;
    await using server = await startServer(ROOT, demo.split(" ").slice(1), { PORT: "0", DEMO_DATABASE_URL: db.url });
    const url = `http://${server.authority}/`;
    await using relay = await startRelay(url);
    const problems: string[] = [];
    const [owner, designer] = [
      await openWindow(browser, url, problems),
      await openWindow(browser, relay.url, problems),
    ];

    await owner.getByText("2 guests").waitFor();
    assert.equal(await owner.getByLabel("Add a task to To do").isVisible(), false);
    await picture(owner, "guest");
    await signIn(owner, "demo@example.com", "wrong");
    await owner.getByText("Wrong email or password.").waitFor();
    await picture(owner, "sign-in");
    await signIn(owner, "demo@example.com");
    await signIn(designer, "designer@example.com");
    await owner.getByRole("link", { name: "Private notes" }).waitFor();
    const here = owner.getByLabel("Who is here");
    for (const name of ["Demo member", "Designer"]) await here.getByLabel(name).waitFor();
    await picture(owner, "online");

    await add(designer, "To do", MARKUP);
    await shows(owner, "To do", MARKUP);
    await card(owner, MARKUP).dragTo(column(owner, "Done"));
    await shows(designer, "Done", MARKUP);
    assert.deepEqual(await designer.getByRole("link").allTextContents(), ["Launch", "GraphQL API"]);
    await press(designer, MARKUP, "Delete");
    await card(owner, MARKUP).waitFor({ state: "detached" });

    relay.redirect();
    relay.cutAll();
    await hasStatus(designer, "Offline");
    await here.getByLabel("Designer").waitFor({ state: "detached" });
    await add(owner, "To do", "Invite the beta testers");
    await press(owner, "Fix the sign-up form", "Move to Doing");
    await press(owner, "Rehearse restoring a backup", "Delete");
    await db.adapter.execute("UPDATE labels SET name = 'writing' WHERE name = 'docs'");
    await shows(owner, "Doing", "writing");
    assert.equal(await card(designer, "Invite the beta testers").count(), 0);
    await picture(owner, "meanwhile");
    await picture(designer, "offline");

    relay.redirect(url);
    await hasStatus(designer, "Live");
    await shows(designer, "To do", "Invite the beta testers");
    const board = (page: Page) => page.getByRole("main").innerText();
    await until("both show the same", async () => await board(designer) === await board(owner));
    await here.getByLabel("Designer").waitFor();
    await picture(designer, "caught-up");
    await designer.setViewportSize({ width: 390, height: 800 });
    await designer.emulateMedia({ colorScheme: "dark" });
    assert.equal(await designer.evaluate("document.documentElement.scrollWidth"), 390);
    await picture(designer, "phone");

    await owner.getByRole("link", { name: "Private notes" }).click();
    await shows(owner, "To do", "Plan the party");
    await owner.getByRole("button", { name: "Sign out" }).click();
    await shows(owner, "Doing", "Fix the sign-up form");
    assert.doesNotMatch(await owner.content(), /Private notes|Plan the party/);

    await designer.evaluate(`sessionStorage.token += "no longer valid"`);
    await designer.reload();
    await designer.getByRole("button", { name: "Sign in" }).waitFor();
    await shows(designer, "Doing", "Fix the sign-up form");
    assert.deepEqual(problems, []);
  });
}
