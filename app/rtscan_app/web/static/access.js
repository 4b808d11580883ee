// The secret leaves the address bar at once, so a copied address or a screenshot gives no control.

const PATIENCE_MS = 12000;
let secret = sessionStorage.getItem("secret") ?? "";

/** Resolves to the answer, which has a `refusal` to show if the request was not carried out. */
export async function post(path, body = {}, key = secret) {
  try {
    const response = await fetch(path, {
      method: "POST",
      priority: "high",
      headers: { Authorization: `Bearer ${key}`, "Content-Type": "application/json" },
      body: JSON.stringify(body),
      signal: AbortSignal.timeout(PATIENCE_MS),
    });
    return await response.json();
  } catch {
    return { refusal: "rtscan did not answer; use its terminal.", unanswered: true };
  }
}

/** Whether this page may change anything. While the server does not answer, a secret is presumed good. */
export async function mayControl() {
  const given = new URLSearchParams(location.hash.slice(1));
  if (given.has("key") || given.has("ticket"))
    history.replaceState(null, "", location.pathname + location.search);
  if (given.has("ticket")) secret = (await post("/api/ticket", {}, given.get("ticket"))).secret ?? secret;
  secret = given.get("key") ?? secret;
  sessionStorage.setItem("secret", secret);
  if (!/^\w+$/.test(secret)) return false;
  const answer = await post("/api/access");
  return !answer.refusal || Boolean(answer.unanswered);
}
