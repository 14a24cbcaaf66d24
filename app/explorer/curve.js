import { solve } from "./api.js";

/** One covenant's term structure. Only the latest request can change it. */
export class Curve {
  /** The request on screen. */
  body = null;
  /** The last result, which belongs to an earlier request for as long as `waiting` is set. */
  result = null;
  problem = null;
  /** {progress, note} until the answer comes. */
  waiting = null;

  #controller = new AbortController();
  #onChange;

  constructor(colour, onChange) {
    this.colour = colour;
    this.#onChange = onChange;
  }

  /** Whether `body` is the request already made. */
  shows(body) {
    return JSON.stringify(body) === JSON.stringify(this.body);
  }

  async request(body, key) {
    this.abandon();
    const { signal } = (this.#controller = new AbortController());
    const update = (changes) => {
      if (signal.aborted) return;
      Object.assign(this, changes);
      this.#onChange();
    };
    update({ body, problem: null, waiting: { note: "Pricing" } });
    try {
      const result = await solve(body, {
        key,
        signal,
        onWaiting: (waiting) => update({ waiting }),
      });
      update({ result, waiting: null });
    } catch (problem) {
      update({ result: null, problem, waiting: null });
    }
  }

  abandon() {
    this.#controller.abort();
  }
}
