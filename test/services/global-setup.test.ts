import { beforeEach, expect, test, vi } from "vitest";
import startServices from "./global-setup.js";

const startContainer = vi.hoisted(() => vi.fn());
vi.mock("./rabbit-cluster.js", () => ({ rabbitInstalled: false }));
vi.mock("@testcontainers/rabbitmq", () => ({
  RabbitMQContainer: class {
    start = startContainer;
  },
}));

beforeEach(() => {
  vi.stubEnv("DATABASE_URL", "postgres://given");
  vi.stubEnv("AMQP_URL", undefined);
  vi.stubEnv("CI", undefined);
  startContainer.mockRejectedValue(new Error("no engine"));
});

async function providedUrls() {
  const provide = vi.fn();
  const stop = await startServices({ provide });
  await stop();
  return Object.fromEntries(provide.mock.calls);
}

test("services named in the environment come first", async () => {
  vi.stubEnv("AMQP_URL", "amqp://first,amqp://second");
  expect(await providedUrls()).toEqual({ postgresUrl: "postgres://given", amqpUrl: "amqp://first" });
});

test("a container stands in for an installed RabbitMQ, and is stopped afterwards", async () => {
  const stop = vi.fn();
  startContainer.mockResolvedValue({ getAmqpUrl: () => "amqp://container", stop });
  expect((await providedUrls()).amqpUrl).toBe("amqp://container");
  expect(stop).toHaveBeenCalled();
});

test("a run without any RabbitMQ says what it skips", async () => {
  const warn = vi.spyOn(console, "warn").mockImplementation(() => {});
  expect((await providedUrls()).amqpUrl).toBeUndefined();
  expect(warn).toHaveBeenCalledWith(expect.stringContaining("SKIPPED"));
});

test("in CI a missing RabbitMQ is a failure", async () => {
  vi.stubEnv("CI", "true");
  await expect(providedUrls()).rejects.toThrow("No RabbitMQ");
});
