import { openHandler } from "../../app/handler.ts";
import { Listener } from "../../serving/listener.ts";
import { type Command, PROJECT_OPTIONS, wholeNumberFlag } from "../command.ts";
import { Project } from "../project.ts";
import { loadServerOptions } from "../server_module.ts";

/** After the first signal the handlers are gone, so a second one ends the process at once. */
function stopSignal(): Promise<void> {
  const signals: Deno.Signal[] = Deno.build.os === "windows" ? ["SIGINT"] : ["SIGINT", "SIGTERM"];
  return new Promise((resolve) => {
    const stop = (): void => {
      for (const signal of signals) Deno.removeSignalListener(signal, stop);
      resolve();
    };
    for (const signal of signals) Deno.addSignalListener(signal, stop);
  });
}

export const serve: Command = {
  about: "Serve the models: GraphQL, REST, live changes and a health check",
  options: [...PROJECT_OPTIONS, "port", "host", "server"],
  async run(flags): Promise<void> {
    const listener = new Listener({ port: wholeNumberFlag("port", flags.port), host: flags.host }, 4000);
    const project = await Project.open(flags);
    const options = await loadServerOptions(project, flags);
    await using adapter = await project.connect();
    await listener.start(() => openHandler({ ...options, adapter }, listener.onLoopback));
    const stopped = stopSignal();
    const { authority } = listener;
    console.log(`GraphQL:      http://${authority}/graphql`);
    if (options.rest ?? !options.persistedOperations?.allowListOnly) {
      console.log(`REST:         http://${authority}/api`);
    }
    console.log(`Live changes: ws://${authority}/sync\nHealth:       http://${authority}/health`);
    await stopped;
    await listener.stop();
  },
};
