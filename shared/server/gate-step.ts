import type { Gate, GateStep, RateGate } from "../methods/gate.js";

/** A count or a stored result belongs to a caller, and a replay is a call too. */
const STAGES = ["accessControl", "rateLimit", "idempotency"];

/** Makes a middleware known to the server as this gate. */
export function gateStep<Step extends object>(step: Step, gate: Gate): Step {
  return Object.assign(step, { gate, checkOrder } satisfies GateStep);
}

function checkOrder(method: string, gates: readonly Gate[]): void {
  gates.forEach((gate, position) => {
    for (const ahead of gates.slice(0, position)) {
      if (STAGES.indexOf(ahead.stage) > STAGES.indexOf(gate.stage)) {
        throw new Error(
          `${ahead.stage}() runs before ${gate.stage}() for "${method}". The order must be ${STAGES.join(", ")}, ` +
            "from the server's middleware to a namespace's to the method's.",
        );
      }
      if (ahead.stage === gate.stage && (ahead as RateGate).name === (gate as RateGate).name) {
        const remedy = gate.stage === "rateLimit" ? "Give each its own name" : "Remove one";
        throw new Error(`${gate.stage}() runs twice for "${method}". ${remedy}.`);
      }
    }
  });
}
