// `seamtile serve` on a free port, for scripts that drive its pages.
import { spawn } from "node:child_process";
import { once } from "node:events";

/**
 * Gives the root's URL, and a function that stops the server and gives its exit status.
 * @param {string} command
 * @param {string[]} words what follows `serve`
 */
export async function startServer(command, words) {
  const child = spawn(command, ["serve", "--port", "0", ...words], { stdio: ["ignore", "ignore", "pipe"] });
  const exited = once(child, "exit");
  let said = "";
  /** @type {string} */
  const url = await new Promise((resolve, reject) => {
    child.stderr.on("data", (text) => {
      said += text;
      const found = /^Serving .* at (\S+)\n/m.exec(said);
      if (found) resolve(found[1]);
    });
    exited.then(() => reject(new Error(`the server did not start: ${said}`)), reject);
  });
  async function stop() {
    child.kill();
    return (await exited)[0];
  }
  return { url, stop };
}
