/** GraphiQL's page and files. They share the API's URL, so they work wherever it is mounted. */
import { detached } from "../../database/ambient.ts";
import { messageOf } from "../../errors/hints.ts";
import { report } from "../../errors/report.ts";
import { Refused } from "../../serving/refusals.ts";

/** The last GraphiQL line that ships one file for browsers, and the last React that does. */
const PACKAGES = { react: "npm:react@18.3.1", reactDom: "npm:react-dom@18.3.1", graphiql: "npm:graphiql@3.9.0" };

/** In the order that the page loads them. */
const FILES: ReadonlyMap<string, readonly [specifier: string, path: string]> = new Map([
  ["graphiql.css", [PACKAGES.graphiql, "graphiql.min.css"]],
  ["react.js", [PACKAGES.react, "umd/react.production.min.js"]],
  ["react-dom.js", [PACKAGES.reactDom, "umd/react-dom.production.min.js"]],
  ["graphiql.js", [PACKAGES.graphiql, "graphiql.min.js"]],
]);

/** `__webpack_nonce__` is where GraphiQL's dialogs look for the nonce of the styles that they add. */
const START = `
window.__webpack_nonce__ = document.currentScript.nonce;
const subscriptionUrl = location.origin.replace("http", "ws") + location.pathname;
const fetcher = GraphiQL.createFetcher({ url: location.pathname, subscriptionUrl, enableIncrementalDelivery: false });
ReactDOM.createRoot(document.getElementById("app")).render(React.createElement(GraphiQL, { fetcher }));
`;

/** For a project with a package.json, where Deno installs nothing by itself. */
export const NPM_INSTALL = `npm install --save-dev --save-exact ${
  Object.values(PACKAGES).join(" ").replaceAll("npm:", "")
}`;

/**
 * Gives the URL of each package's manifest. It is a computed module that asks, so that Deno installs the packages now
 * and not when any program that uses Rex starts, and since a module under node_modules cannot resolve `npm:`.
 * All at once, or GraphiQL would bring a React of its own.
 */
async function install(): Promise<(name: string) => string> {
  const imports = Object.values(PACKAGES).map((name) => `import "${name}/package.json" with { type: "json" };`);
  const code = `${imports.join("")} export default (name) => import.meta.resolve(name + "/package.json");`;
  return (await detached(() => import(`data:text/javascript,${code}`))).default;
}

/** Anyone may be reading the page, so the error's own words, which have paths in them, go only to the log. */
function causeAndRemedy(error: unknown): string {
  if (!/\/graphiql\.[jt]s$/.test(import.meta.url)) {
    return "its files are not in a bundle such as the Lambda zip. Run the serve command on your own machine to use it, " +
      "or point another GraphQL client at this URL.";
  }
  if (error instanceof Deno.errors.NotCapable) return "it may not read its files. Start the server with --allow-read.";
  if (/in the node_modules directory/.test(messageOf(error))) {
    return `its packages are not in node_modules. Install them, and restart the server: ${NPM_INSTALL}`;
  }
  return "Deno could not get its packages, and the server's log says why. Fetch them, and restart the server: " +
    `deno cache ${Object.values(PACKAGES).join(" ")}`;
}

let loading: Promise<Map<string, Uint8Array<ArrayBuffer>>> | undefined;

async function loadFiles(): Promise<Map<string, Uint8Array<ArrayBuffer>>> {
  const files = new Map<string, Uint8Array<ArrayBuffer>>();
  try {
    const manifestOf = await install();
    for (const [name, [specifier, path]] of FILES) {
      files.set(name, await Deno.readFile(new URL(path, manifestOf(specifier))));
    }
    return files;
  } catch (error) {
    loading = undefined;
    const message = `Cannot load GraphiQL: ${causeAndRemedy(error)}`;
    report(`${message}\n${messageOf(error)}`);
    throw new Refused(503, "UNAVAILABLE", message);
  }
}

function page(): Response {
  const nonce = crypto.randomUUID();
  const tags = [...FILES.keys()].map((name) =>
    name.endsWith(".css")
      ? `<link rel="stylesheet" nonce="${nonce}" href="?graphiql=${name}">`
      : `<script nonce="${nonce}" src="?graphiql=${name}"></script>`
  );
  const html = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>GraphiQL</title>
<link rel="icon" href="data:,">
<style nonce="${nonce}">body { margin: 0 } #app { height: 100dvh }</style>
<div id="app"></div>
${tags.join("\n")}
<script nonce="${nonce}">${START}</script>
</html>`;
  const policy = `default-src 'none'; script-src 'nonce-${nonce}'; style-src 'nonce-${nonce}'; connect-src 'self'; ` +
    `img-src data:; font-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'`;
  return new Response(html, {
    headers: {
      "content-type": "text/html; charset=utf-8",
      "content-security-policy": policy,
      "cache-control": "no-store",
    },
  });
}

/** The answer to a GET, if it is for GraphiQL and not for the API. */
export function graphiqlResponse({ url, headers }: Request): Promise<Response> | undefined {
  const { search, searchParams } = new URL(url);
  const name = searchParams.get("graphiql") ?? "";
  if (!FILES.has(name) && !(search === "" && headers.get("accept")?.includes("text/html"))) return undefined;
  return (loading ??= loadFiles()).then((files) => {
    if (!name) return page();
    const type = `text/${name.endsWith(".css") ? "css" : "javascript"}; charset=utf-8`;
    return new Response(files.get(name), {
      headers: { "content-type": type, "cache-control": "private, max-age=3600" },
    });
  }, (refused: Refused) => {
    if (name) throw refused;
    return new Response(`${refused.message}\n`, { status: refused.status, headers: { "cache-control": "no-store" } });
  });
}
