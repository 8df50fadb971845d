import type { Bundle, FhirResource, Patient } from "fhir/r4.js";
import { describe, expect, test } from "vitest";
import { BundleIndex } from "../../src/fhir/references.js";

const URN = "urn:uuid:7d1f0c52-93ab-4e06-b7c4-2f5a8e61d390";
const patient = (id?: string, versionId?: string): Patient => ({
  resourceType: "Patient",
  id,
  meta: { versionId },
});

const bundle: Bundle<FhirResource> = {
  resourceType: "Bundle",
  type: "collection",
  entry: [
    {
      fullUrl: "https://a.example/fhir/Patient/1",
      resource: { ...patient("1"), contained: [patient("twin")] },
    },
    { fullUrl: "https://a.example/fhir/Patient/2", resource: patient("2", "old") },
    { fullUrl: "https://a.example/fhir/Patient/2", resource: patient("2", "new") },
    { fullUrl: "https://b.example/Patient/1", resource: patient("1") },
    { fullUrl: URN, resource: patient() },
    { fullUrl: "urn:oid:2.999.5" },
  ],
};

describe("a BundleIndex", () => {
  const index = new BundleIndex(bundle);

  test("lists the entries that have a resource", () => {
    expect(index.resources.map(({ entry }) => entry)).toEqual([0, 1, 2, 3, 4]);
  });

  test.each([
    [URN, 0, "Bundle.entry[4].resource"],
    ["https://b.example/Patient/1", 0, "Bundle.entry[3].resource"],
    ["Patient/1", 1, "Bundle.entry[0].resource"],
    ["Patient/1", 3, "Bundle.entry[3].resource"],
    ["Patient/2/_history/new", 0, "Bundle.entry[2].resource"],
    ["https://a.example/fhir/Patient/2/_history/old", 4, "Bundle.entry[1].resource"],
    ["#twin", 0, "Bundle.entry[0].resource.contained[0]"],
    ["Patient/1#twin", 1, "Bundle.entry[0].resource.contained[0]"],
    ["#", 3, "Bundle.entry[3].resource"],
  ])("resolves %s from entry %i to %s", (reference, from, path) => {
    expect(index.resolve(reference, from)?.path).toBe(path);
  });

  test.each([
    ["Patient/2", 3, "it is on another server"],
    ["Patient/1", 4, "a URN gives no base"],
    ["Patient/2/_history/newer", 0, "that version is absent"],
    ["#twin", 1, "another entry contains it"],
    ["urn:oid:2.999.5", 0, "that entry has no resource"],
  ])("does not resolve %s from entry %i, since %s", (reference, from) => {
    expect(index.resolve(reference, from)).toBeUndefined();
  });

  test("gives every match of an ambiguous reference", () => {
    expect(index.matches("Patient/2", 0).map(({ entry }) => entry)).toEqual([1, 2]);
  });

  test("falls back on type and id only where the rules of FHIR find nothing", () => {
    const lenient = new BundleIndex(bundle, true);
    expect(lenient.resolve("Patient/1", 4)?.entry).toBe(0);
    expect(lenient.resolve("Patient/1", 3)?.entry).toBe(3);
    expect(lenient.resolve(URN.replace("urn:uuid:", "Patient/"), 0)?.entry).toBe(4);
    expect(lenient.resolve("https://c.example/Patient/1", 0)).toBeUndefined();
  });
});
