import fc from "fast-check";
import { expect, test } from "vitest";
import { digitsOf, parseJson, stringifyJson } from "../../src/fhir/json.js";
import { Refusal } from "../../src/fhir/refusal.js";

function refusalOf(text) {
  try {
    parseJson(text);
  } catch (error) {
    return error.issues[0];
  }
}

test("numbers keep their digits, whatever stands in the strings around them", () => {
  const text = '{"a":"1.50 \\" : \\\\","b":[19.00,{"c":1e2}],"d":0.10000000000000000001,"e":-0.0,"f":7}';
  const value = parseJson(text);
  expect(value.b[0]).toBe(19);
  expect(digitsOf(value.b[1], "c")).toBe("1e2");
  expect(stringifyJson(value)).toBe(text);
});

test("any JSON is read as JSON.parse reads it, and written back", () => {
  const property = fc.property(fc.json(), (text) => {
    expect(parseJson(text)).toEqual(JSON.parse(text));
    expect(stringifyJson(parseJson(text))).toBe(text);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test("any other text is refused, never thrown at", () => {
  const pieces = fc.constantFrom(...'{}[]":,\\ -1.e'.split(""), '"a"', "true", "\n");
  const property = fc.property(fc.array(pieces), (parts) => {
    try {
      expect(parseJson(parts.join(""))).toEqual(JSON.parse(parts.join("")));
    } catch (error) {
      expect(error).toBeInstanceOf(Refusal);
    }
  });
  fc.assert(property, { seed: 2, numRuns: 2000 });
});

test.each([
  ['{"a":1,\n "a":1}', "duplicate-key", "line 2, column 2"],
  ['{"x":{"a":1,"\\u0061":2}}', "duplicate-key", "line 1, column 13"],
  ['{"name":"Secret",\n\n}', "not-json", "line 3, column 1"],
  ['{"name":"Secret"} // note', "not-json", "line 1, column 19"],
  ["[".repeat(100_000), "too-deep", "400 levels"],
])("refusal %# gives cause and position, and quotes nothing", (text, code, place) => {
  expect(refusalOf(text)).toMatchObject({ code, message: expect.stringContaining(place) });
  expect(refusalOf(text).message).not.toContain("Secret");
});
