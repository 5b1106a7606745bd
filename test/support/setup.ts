import { use } from "chai";
import chaiAsPromised from "chai-as-promised";

const COMPARISONS = {
  above: (actual, bound) => actual > bound,
  least: (actual, bound) => actual >= bound,
  below: (actual, bound) => actual < bound,
  most: (actual, bound) => actual <= bound,
  within: (actual, lowest, highest) => actual >= lowest && actual <= highest,
  closeTo: (actual, expected, margin) => actual >= expected - margin && actual <= expected + margin,
};

/** Chai 4 compares only numbers and dates, and amounts are bigints. */
function compareBigints({ Assertion }) {
  for (const [name, holds] of Object.entries(COMPARISONS)) {
    Assertion.overwriteMethod(
      name,
      (original) =>
        function (...args) {
          if (typeof this._obj !== "bigint") return original.apply(this, args);
          const bounds = args.filter((arg) => typeof arg !== "string");
          const wanted = `be ${name} ${bounds.join(" and ")}`;
          this.assert(
            holds(this._obj, ...bounds),
            `expected ${this._obj} to ${wanted}`,
            `expected ${this._obj} not to ${wanted}`,
          );
        },
    );
  }
}

use(chaiAsPromised);
use(compareBigints);
