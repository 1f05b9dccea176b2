// Calls to the service, with the key that this tab holds.
export const key = {
  get: () => sessionStorage.getItem("quantail-key"),
  set: (value) => sessionStorage.setItem("quantail-key", value),
  forget: () => sessionStorage.removeItem("quantail-key"),
};

export class Refusal extends Error {
  constructor(status, detail, choices) {
    super(detail);
    this.status = status;
    this.choices = choices ?? [];
  }
}

export async function call(path, options = {}) {
  const headers = { ...options.headers, ...(key.get() && { Authorization: `Bearer ${key.get()}` }) };
  const reply = await fetch(path, { ...options, headers }).catch(() => {
    throw new Refusal(0, "The service cannot be reached. Check that it is running.");
  });
  if (reply.ok) return reply;
  const problem = await reply.json().catch(() => ({ detail: `The service answered ${reply.status}.` }));
  throw new Refusal(reply.status, problem.detail, problem.choices);
}

export async function send(method, path, body, conditions = {}) {
  const headers = { "Content-Type": "application/json", ...conditions };
  return (await call(path, { method, headers, body: JSON.stringify(body) })).json();
}
