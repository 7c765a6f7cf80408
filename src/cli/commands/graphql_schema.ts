import { schemaOptionsOf } from "../../app/handler.ts";
import { type Command, PROJECT_OPTIONS } from "../command.ts";
import { Project } from "../project.ts";
import { loadServerOptions } from "../server_module.ts";

export const graphqlSchema: Command = {
  about: "Print the GraphQL schema that serve would have. It needs no database",
  options: [...PROJECT_OPTIONS, "server"],
  async run(flags): Promise<void> {
    const { buildSchema, printSchema } = await import("../../graphql/mod.ts");
    const { log, info, debug, error } = console;
    // The output is sent to a file, so what the project's modules log must stay out of it.
    Object.assign(console, { log: error, info: error, debug: error });
    try {
      const options = await loadServerOptions(await Project.open(flags), flags);
      log(printSchema(buildSchema(schemaOptionsOf(options))));
    } finally {
      Object.assign(console, { log, info, debug });
    }
  },
};
