// Calls the service. Paths are relative, so the console also works under a proxy's prefix.

const TOKEN_KEY = "graphsieve.token";

/** Fires `unauthorized` when the service wants a token, and `changed` when all should be reread. */
export const events = new EventTarget();

/** Kept for this tab only. */
export function setToken(token) {
  if (token) sessionStorage.setItem(TOKEN_KEY, token);
  else sessionStorage.removeItem(TOKEN_KEY);
  events.dispatchEvent(new Event("changed"));
}

function authorization() {
  const token = sessionStorage.getItem(TOKEN_KEY);
  return token ? { Authorization: `Bearer ${token}` } : {};
}

const UNREACHABLE = "The service does not answer.";

function refusal(status, body) {
  const message = body?.error?.message ?? `The service answered with status ${status}.`;
  if (status === 401) events.dispatchEvent(new Event("unauthorized"));
  return Object.assign(new Error(message), { code: body?.error?.code });
}

/** A GET, or with a body a POST. Throws an error that a person can read unless it succeeds. */
export async function send(path, body, signal) {
  const request = { signal, headers: authorization() };
  if (body !== undefined) {
    Object.assign(request, { method: "POST", body: JSON.stringify(body) });
    request.headers["Content-Type"] = "application/json";
  }
  const response = await fetch(path, request).catch(() => {
    throw new Error(UNREACHABLE);
  });
  if (!response.ok) throw refusal(response.status, await response.json().catch(() => null));
  return response;
}

export const call = async (path, body, signal) => (await send(path, body, signal)).json();

/** Resolves to the load's report, which may hold an error. `fetch` cannot tell an upload's progress. */
export function upload(file, onProgress) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open("POST", `v1/graphs?${new URLSearchParams({ name: file.name })}`);
    const headers = { ...authorization(), "Content-Type": "application/octet-stream" };
    for (const [name, value] of Object.entries(headers)) request.setRequestHeader(name, value);
    request.responseType = "json";
    request.upload.onprogress = (event) => onProgress(event.loaded / event.total);
    request.onerror = () => reject(new Error("The file could not be sent."));
    request.onload = () => {
      if (request.response?.loaded !== undefined) resolve(request.response);
      else reject(refusal(request.status, request.response));
    };
    request.send(file);
  });
}
