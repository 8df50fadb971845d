import { defineConfig } from "vitest/config";

const NEED_NO_SERVICES = ["test/{fhir,unit}/**/*.test.ts"];

export default defineConfig({
  test: {
    maxWorkers: 2,
    testTimeout: 30_000,
    hookTimeout: 90_000,
    projects: [
      { extends: true, test: { name: "unit", include: NEED_NO_SERVICES } },
      {
        extends: true,
        test: {
          name: "integration",
          include: ["test/**/*.test.ts"],
          exclude: NEED_NO_SERVICES,
          globalSetup: "test/services/global-setup.ts",
        },
      },
    ],
  },
});
