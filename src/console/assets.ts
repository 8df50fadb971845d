import { readFileSync } from "node:fs";
import type { Endpoint } from "../http/endpoint.js";

// They are served as written, so the path is the same from src/ and from dist/.
const FOLDER = new URL("../../src/console/browser/", import.meta.url);

const MEDIA_TYPES = {
  "console.css": "text/css",
  "icon.svg": "image/svg+xml",
  "live.js": "text/javascript",
  "send.js": "text/javascript",
  "sign-in.js": "text/javascript",
};

export type Asset = keyof typeof MEDIA_TYPES;

export function assetEndpoints(): Endpoint[] {
  return Object.entries(MEDIA_TYPES).map(([name, mediaType]) => {
    const content = readFileSync(new URL(name, FOLDER));
    return {
      method: "GET",
      url: `/console/assets/${name}`,
      access: "public",
      mediaType,
      summary: "A file of the console",
      handler: (_request, reply) => reply.type(`${mediaType}; charset=utf-8`).send(content),
    };
  });
}
