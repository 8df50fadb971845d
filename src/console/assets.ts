import { readFileSync } from "node:fs";
import type { Endpoint } from "../http/endpoint.js";

// They are served as written, so the path is the same from src/ and from dist/.
const FOLDER = new URL("../../src/console/browser/", import.meta.url);

/** In the order of the cascade. */
const STYLES = ["page", "controls", "records", "charts", "narrow"].map((name) => `styles/${name}.css`);
const SCRIPTS = ["live.js", "send.js", "sign-in.js"] as const;

export type Script = (typeof SCRIPTS)[number];

function asset(name: string, mediaType: string, files = [name]): Endpoint {
  const content = Buffer.concat(files.map((file) => readFileSync(new URL(file, FOLDER))));
  return {
    method: "GET",
    url: `/console/assets/${name}`,
    access: "public",
    mediaType,
    summary: "A file of the console",
    handler: (_request, reply) => reply.type(`${mediaType}; charset=utf-8`).send(content),
  };
}

export function assetEndpoints(): Endpoint[] {
  return [
    asset("console.css", "text/css", STYLES),
    asset("icon.svg", "image/svg+xml"),
    ...SCRIPTS.map((name) => asset(name, "text/javascript")),
  ];
}
