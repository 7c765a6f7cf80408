import { ENTRY } from "./bundle.ts";

/**
 * The zip's folder for the bundle. Deno runs a file under `node_modules` as it is. Anywhere else it first parses that
 * file and all that it might ever import, which a cold start would wait for.
 */
export const CODE_FOLDER = "node_modules/app";

/** What `provided.al2023` starts. It uses the shell's built-ins alone, since each other program delays a cold start. */
export const BOOTSTRAP = `#!/bin/sh
root="\${LAMBDA_TASK_ROOT:-\${0%/*}}"
writable="\${TMPDIR:-/tmp}"
export DENO_DIR="$writable/deno" DENO_NO_UPDATE_CHECK=1 DENO_NO_PACKAGE_JSON=1 NO_COLOR=1
# A proxy for the function's own requests must not get the Runtime API's.
direct="\${NO_PROXY:-$no_proxy}"
export NO_PROXY="\${direct:+$direct,}\${AWS_LAMBDA_RUNTIME_API%:*}"
set -f
exec "$root/deno" run --no-config --no-lock --no-remote --no-npm --node-modules-dir=manual \\
  --no-prompt --no-code-cache --allow-net --allow-env --allow-read="$root,$writable" --allow-write="$writable" \\
  $REX_DENO_FLAGS "$root/${CODE_FOLDER}/${ENTRY}"
`;
