#!/usr/bin/env bash
# Builds the zip, deploys it, and runs the pending migrations inside AWS.
# Usage: serverless/deploy.sh [--stage NAME] [--region REGION] [--aws-profile NAME]
# LAMBDA_ARCH is x86_64 or arm64. DENO and SERVERLESS replace the commands.
set -euo pipefail
cd "$(dirname "$0")/.."

: "${DATABASE_URL:?is not set, and the functions need it.}"
: "${DEMO_JWT_SECRET:?is not set, and the functions need it.}"
export LAMBDA_ARCH="${LAMBDA_ARCH:-x86_64}"
if command -v deno >/dev/null; then deno=deno; else deno="npx --yes deno"; fi
deno="${DENO:-$deno}"
serverless="${SERVERLESS:-npx --yes osls@4.3.1}"

$deno run --allow-read --allow-write --allow-env --allow-run cli.ts lambda:build --arch "$LAMBDA_ARCH"
cd serverless
$serverless deploy "$@"
$serverless invoke --function migrate --data '{"command":"up"}' "$@"
