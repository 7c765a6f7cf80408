/** The one place that names graphql-js: two copies of it in a process refuse each other's schemas. */
export * from "npm:graphql@^17.1.0";
