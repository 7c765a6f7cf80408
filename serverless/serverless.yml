service: task-board
configValidationMode: error

provider:
  name: aws
  runtime: provided.al2023 # Deno cannot start on provided.al2.
  architecture: ${env:LAMBDA_ARCH, 'x86_64'}
  region: ${opt:region, env:AWS_REGION, 'us-east-1'}
  memorySize: 1024
  timeout: 28 # API Gateway gives up at 29 seconds.
  logRetentionInDays: 30
  environment:
    DATABASE_URL: ${env:DATABASE_URL}
    DEMO_JWT_SECRET: ${env:DEMO_JWT_SECRET}
  # For a database inside a VPC, fill this in, and see custom.managedPolicies.
  # vpc:
  #   securityGroupIds: [sg-...]
  #   subnetIds: [subnet-...]

custom:
  # In a VPC: [arn:aws:iam::aws:policy/service-role/AWSLambdaVPCAccessExecutionRole]
  managedPolicies: []

package:
  artifact: dist/lambda-${self:provider.architecture}.zip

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
      Type: AWS::IAM::Role
      Properties:
        AssumeRolePolicyDocument:
          Version: "2012-10-17"
          Statement:
            - Effect: Allow
              Principal: { Service: lambda.amazonaws.com }
              Action: sts:AssumeRole
        ManagedPolicyArns: ${self:custom.managedPolicies}
        Policies:
          - PolicyName: rex
            PolicyDocument:
              Version: "2012-10-17"
              Statement:
                - Effect: Allow
                  Action: [logs:CreateLogStream, logs:PutLogEvents]
                  Resource:
                    - Fn::GetAtt: [GraphqlLogGroup, Arn]
                    - Fn::GetAtt: [RealtimeLogGroup, Arn]
                    - Fn::GetAtt: [RelayLogGroup, Arn]
                - Effect: Allow
                  Action: execute-api:ManageConnections
                  Resource:
                    Fn::Sub: arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${WebsocketsApi}/${sls:stage}/*/@connections/*
    MigrateRole:
      Type: AWS::IAM::Role
      Properties:
        AssumeRolePolicyDocument:
          Version: "2012-10-17"
          Statement:
            - Effect: Allow
              Principal: { Service: lambda.amazonaws.com }
              Action: sts:AssumeRole
        ManagedPolicyArns: ${self:custom.managedPolicies}
        Policies:
          - PolicyName: rex
            PolicyDocument:
              Version: "2012-10-17"
              Statement:
                - Effect: Allow
                  Action: [logs:CreateLogStream, logs:PutLogEvents]
                  Resource:
                    - Fn::GetAtt: [MigrateLogGroup, Arn]
