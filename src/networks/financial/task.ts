import type { Reference, Task } from "fhir/r4.js";
import { concept } from "../../fhir/concepts.js";
import { TASK_CODES } from "./codes.js";

/** How workers are asked about an earlier request, where the network has no Task of its own. */
export function requestedTask(code: "cancel" | "status", focus: Reference): Task {
  return {
    resourceType: "Task",
    status: "requested",
    intent: "order",
    code: concept(TASK_CODES, code),
    focus,
  };
}
