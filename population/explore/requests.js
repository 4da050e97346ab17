// Calling the methods of session.py.

const TOKEN = new URLSearchParams(location.search).get("token");

/** The answer, as data or as a file. What is thrown has a message for the user, and maybe a `control`. */
async function ask(method, parameters = {}) {
  let response, answer;
  try {
    const address = `/api/${method}?${new URLSearchParams({ token: TOKEN })}`;
    response = await fetch(address, { method: "POST", body: JSON.stringify(parameters) });
    const type = response.headers.get("Content-Type");
    if (type === "application/octet-stream") return await response.blob();
    answer = type === "application/json" ? await response.json() : { error: await response.text() };
  } catch {
    throw new Error("The explorer has ended. Start protocell explore again, and open its new address.");
  }
  if (response.status >= 500) {
    throw new Error("The explorer failed. The terminal in which it runs shows why.");
  }
  if (!answer.error) return answer;
  throw Object.assign(new Error(answer.error), { control: answer.control, isMistake: response.ok });
}
