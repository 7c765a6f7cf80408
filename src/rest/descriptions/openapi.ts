/** The OpenAPI 3.1 document of the REST API. It is the same for every user, and needs no database. */
import type { RowLimits } from "../../serving/allowance.ts";
import type { Resource } from "../resources.ts";
import { problemRef } from "./bodies.ts";
import { Components } from "./components.ts";
import { FAILURES, pathsOf } from "./paths.ts";

/** It is for `JSON.stringify`, which drops the properties that are undefined. */
export function openApiDocument(resources: readonly Resource[], limits: RowLimits): object {
  const components = new Components(resources.map(({ name }) => name));
  const content = { "application/problem+json": { schema: problemRef(components) } };
  const paths = Object.fromEntries(resources.flatMap((resource) => pathsOf(components, resource, limits)));
  return {
    openapi: "3.1.0",
    info: { title: "REST API", version: "1" },
    servers: [{ url: "/" }],
    // The empty one says that a token is optional: the access rules decide what an anonymous user may do.
    security: [{ bearer: [] }, {}],
    tags: resources.map(({ name, model }) => ({ name, description: model.options.description })),
    paths,
    components: {
      securitySchemes: { bearer: { type: "http", scheme: "bearer" } },
      responses: Object.fromEntries(
        Object.values(FAILURES).map(([name, description]) => [name, { description, content }]),
      ),
      schemas: components.schemas(),
    },
  };
}
