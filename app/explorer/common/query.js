import { Problem } from "./api.js";
import { mistypedIn } from "./typing.js";

/** Something asked of the service, again and again. Only the latest request can change it. */
export class Query {
  /** The latest request. */
  body = null;
  /** The last good result, and the request that it answers. */
  result = null;
  answered = null;
  problem = null;
  /** {progress, note} until the answer comes. */
  waiting = null;

  #controller = new AbortController();
  #compute;
  #onChange;

  /** `compute(body, {signal, onWaiting})` gives the result, or throws a Problem. */
  constructor(compute, onChange) {
    this.#compute = compute;
    this.#onChange = onChange;
  }

  /** Whether the result belongs to an earlier request. */
  get isStale() {
    return Boolean(this.waiting || this.problem);
  }

  /** Make this request, unless it is the one already made. */
  update(body) {
    if (JSON.stringify(body) !== JSON.stringify(this.body)) this.request(body);
  }

  async request(body = this.body) {
    this.#controller.abort();
    const { signal } = (this.#controller = new AbortController());
    const change = (changes) => {
      if (signal.aborted) return;
      Object.assign(this, changes);
      this.#onChange();
    };
    const errors = mistypedIn(body);
    if (errors.length) return change({ body, problem: new Problem({ errors }), waiting: null });
    change({ body, problem: null, waiting: { note: "Working" } });
    const onWaiting = (waiting) => change({ waiting });
    const outcome = await this.#compute(body, { signal, onWaiting }).then(
      (result) => ({ result, answered: body }),
      (problem) => ({ problem }),
    );
    change({ ...outcome, waiting: null });
  }

  /** Stop waiting, and forget all that was asked and answered. */
  reset() {
    this.#controller.abort();
    this.body = this.result = this.answered = this.problem = this.waiting = null;
  }
}
