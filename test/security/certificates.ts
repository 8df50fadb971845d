import { generate } from "selfsigned";

/** A certificate authority, which issues certificates that are good for loopback servers and for clients. */
export async function authority() {
  const options = { algorithm: "sha256", keyType: "ec" };
  const extensions = [
    { name: "basicConstraints", cA: true },
    { name: "keyUsage", keyCertSign: true },
  ];
  const root = await generate([{ name: "commonName", value: "Test authority" }], { ...options, extensions });
  return {
    ca: root.cert,
    async issue(commonName) {
      const altNames = [
        { type: 2, value: "localhost" },
        { type: 7, ip: "127.0.0.1" },
      ];
      const issued = await generate([{ name: "commonName", value: commonName }], {
        ...options,
        ca: { key: root.private, cert: root.cert },
        extensions: [
          { name: "subjectAltName", altNames },
          { name: "extKeyUsage", serverAuth: true, clientAuth: true },
        ],
      });
      return { cert: issued.cert, key: issued.private };
    },
  };
}
