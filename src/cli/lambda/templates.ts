/** The files of `serverless/`. The example's own come from here too, and a test holds that. */

export interface Deployment {
  readonly service: string;
  /** What `deno run` takes to start Rex's CLI, from the project's root. */
  readonly cli: string;
  /** The variables that the functions get from the deployer's environment. */
  readonly variables: readonly string[];
}

export const HANDLER = `import { ORM } from "@rex/orm";
import { createLambdaHandlers } from "@rex/orm/lambda";
import options from "../config/server.ts";

// Loaded only where it is needed, since a cold start pays for every import.
if (/^(mysql|mariadb):/.test(Deno.env.get("DATABASE_URL") ?? "")) {
  const { MySQLPlugin } = await import("@rex/orm/mysql");
  await ORM.initialize([new MySQLPlugin()]);
}

// The database is DATABASE_URL. lambda:build adds the project's models and migrations.
export const { graphqlHandler, realtimeHandler, relayHandler, migrateHandler } =
  createLambdaHandlers(options);
`;

export const SERVER_OPTIONS = `import type { HandlerOptions } from "@rex/orm";

// For \`serve\` and for Lambda, such as: authenticate: jwt({ secret: Deno.env.get("JWT_SECRET") })
export default {} satisfies HandlerOptions;
`;

function role(logGroups: readonly string[], more = ""): string {
  return `      Type: AWS::IAM::Role
      Properties:
        AssumeRolePolicyDocument:
          Version: "2012-10-17"
          Statement:
            - Effect: Allow
              Principal: { Service: lambda.amazonaws.com }
              Action: sts:AssumeRole
        ManagedPolicyArns: \${self:custom.managedPolicies}
        Policies:
          - PolicyName: rex
            PolicyDocument:
              Version: "2012-10-17"
              Statement:
                - Effect: Allow
                  Action: [logs:CreateLogStream, logs:PutLogEvents]
                  Resource:
${logGroups.map((name) => `                    - Fn::GetAtt: [${name}LogGroup, Arn]`).join("\n")}${more}`;
}

const POST_TO_SOCKETS = `
                - Effect: Allow
                  Action: execute-api:ManageConnections
                  Resource:
                    Fn::Sub: arn:\${AWS::Partition}:execute-api:\${AWS::Region}:\${AWS::AccountId}:\${WebsocketsApi}/\${sls:stage}/*/@connections/*`;

export function serverlessYml({ service, variables }: Deployment): string {
  return `service: ${service}
configValidationMode: error

provider:
  name: aws
  runtime: provided.al2023 # Deno cannot start on provided.al2.
  architecture: \${env:LAMBDA_ARCH, 'x86_64'}
  region: \${opt:region, env:AWS_REGION, 'us-east-1'}
  memorySize: 1024
  timeout: 28 # API Gateway gives up at 29 seconds.
  logRetentionInDays: 30
  environment:
${variables.map((name) => `    ${name}: \${env:${name}}`).join("\n")}
  # For a database inside a VPC, fill this in, and see custom.managedPolicies.
  # vpc:
  #   securityGroupIds: [sg-...]
  #   subnetIds: [subnet-...]

custom:
  # In a VPC: [arn:aws:iam::aws:policy/service-role/AWSLambdaVPCAccessExecutionRole]
  managedPolicies: []

package:
  artifact: dist/lambda-\${self:provider.architecture}.zip

functions:
  graphql:
    handler: handler.graphqlHandler
    role: ApiRole
    events:
      - httpApi: "*"
  realtime:
    handler: handler.realtimeHandler
    role: ApiRole
    events:
      - websocket: $connect
      - websocket: $disconnect
      - websocket: $default
  relay:
    handler: handler.relayHandler
    role: ApiRole
    timeout: 55
    events:
      - schedule: rate(1 minute)
  migrate:
    handler: handler.migrateHandler
    role: MigrateRole
    timeout: 900

# The framework's default role could post to the sockets of every API in the account.
resources:
  Resources:
    ApiRole:
${role(["Graphql", "Realtime", "Relay"], POST_TO_SOCKETS)}
    MigrateRole:
${role(["Migrate"])}
`;
}

export function deployScript({ cli, variables }: Deployment): string {
  return `#!/usr/bin/env bash
# Builds the zip, deploys it, and runs the pending migrations inside AWS.
# Usage: serverless/deploy.sh [--stage NAME] [--region REGION] [--aws-profile NAME]
# LAMBDA_ARCH is x86_64 or arm64. DENO and SERVERLESS replace the commands.
set -euo pipefail
cd "$(dirname "$0")/.."

${variables.map((name) => `: "\${${name}:?is not set, and the functions need it.}"`).join("\n")}
export LAMBDA_ARCH="\${LAMBDA_ARCH:-x86_64}"
if command -v deno >/dev/null; then deno=deno; else deno="npx --yes deno"; fi
deno="\${DENO:-$deno}"
serverless="\${SERVERLESS:-npx --yes osls@4.3.1}"

$deno run --allow-read --allow-write --allow-env --allow-run ${cli} lambda:build --arch "$LAMBDA_ARCH"
cd serverless
$serverless deploy "$@"
$serverless invoke --function migrate --data '{"command":"up"}' "$@"
`;
}
