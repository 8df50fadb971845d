const UUID = /[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}/gi;
const JSON_TOKEN = /"(?:[^"\\]|\\.)*"|[{[]\s*[}\]]|[{}[\],:]|[^\s"{}[\],:]+/g;
const [form, message, verdict, answer, timeline] = ["send", "message", "verdict", "answer", "timeline"].map(
  (id) => document.getElementById(id),
);

// Both work on the text, since parsing it would turn 19.00 into 19.

function withFreshIds(text) {
  let renewed = text;
  for (const old of new Set(text.match(UUID))) renewed = renewed.replaceAll(old, crypto.randomUUID());
  for (const old of messageIds(text).filter((id) => typeof id === "string" && !id.match(UUID))) {
    const fresh = crypto.randomUUID();
    renewed = renewed.replaceAll(`"${old}"`, `"${fresh}"`).replaceAll(`/${old}"`, `/${fresh}"`);
  }
  return renewed;
}

function indented(json) {
  let depth = 0;
  const line = (change) => {
    depth += change;
    return `\n${"  ".repeat(depth)}`;
  };
  const tokens = json.match(JSON_TOKEN) ?? [];
  const spaced = tokens.map((token) => {
    if (token === "{" || token === "[") return token + line(1);
    if (token === "}" || token === "]") return line(-1) + token;
    return token === "," ? token + line(0) : token === ":" ? ": " : token;
  });
  return spaced.join("");
}

function messageIds(text) {
  try {
    const { id, identifier, entry } = JSON.parse(text);
    return [id, identifier?.value, entry?.[0]?.resource?.id];
  } catch {
    return [];
  }
}

async function send() {
  const key = form.elements.key?.value.trim();
  const headers = {
    "content-type": `application/fhir+${message.value.trimStart().startsWith("<") ? "xml" : "json"}`,
    accept: "application/fhir+json",
    ...(key && { authorization: `Bearer ${key}` }),
  };
  const start = performance.now();
  const response = await fetch(form.dataset.path, { method: "POST", headers, body: message.value });
  answer.textContent = indented(await response.text());
  answer.hidden = false;
  const exchangeId = response.headers.get("content-location")?.match(UUID)?.at(-1);
  timeline.hidden = !exchangeId;
  timeline.href = `/console/messages/${exchangeId}`;
  return `${response.status} ${response.statusText}, in ${Math.round(performance.now() - start)} ms`;
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  answer.hidden = timeline.hidden = true;
  verdict.textContent = "Waiting for the answer…";
  verdict.textContent = await send().catch(() => "The broker cannot be reached.");
});

document.getElementById("renew").addEventListener("click", () => {
  message.value = withFreshIds(message.value);
  verdict.textContent = "The message has fresh ids, and will be taken as a new one.";
});
