// A book's files and options, posted as one job.

import { Problem, solve } from "../common/api.js";
import { today } from "../common/numbers.js";
import { formData, parseApart } from "../common/uploads.js";

const OF_ANY_TABLE = ["decimal", "date_order", "sheet", "encoding", "columns", "ignore_columns"];

const about = (problem, pattern) => problem.errors?.some(({ field }) => pattern.test(field));

/**
 * The finished job. Only the service can tell that a book is one of requests, or that it has no
 * date, and it does so by a refusal. In the second case the job has the `assumedDate`, today's.
 */
export async function price({ files, options }, waiting) {
  const post = (parts) =>
    solve("v1/portfolio", formData([...files, ...parts]), { ...waiting, parse: parseApart });
  waiting.onWaiting({ note: "Reading the book" });
  try {
    return await post(options);
  } catch (problem) {
    if (/applies only to a book of issuers/.test(problem.message)) {
      return post(options.filter(([name]) => OF_ANY_TABLE.includes(name)));
    }
    if (!/^valuation_date: is required/.test(problem.message)) throw problem;
    const assumedDate = today();
    const job = await post([...options, ["valuation_date", assumedDate]]).catch((second) => {
      if (!about(second, /^(curve|valuation_date)/)) throw second;
      const message = "is required: the holdings have no date, and the curve has none for today";
      throw new Problem({ errors: [{ field: "valuation_date", message }] });
    });
    return { ...job, assumedDate };
  }
}
