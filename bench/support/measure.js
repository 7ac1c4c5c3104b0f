/**
 * Runs the contenders in turn, `runs` times over, so that a busy spell on the host slows them all alike.
 * @template {Record<string, () => Promise<{seconds: number}>>} T
 * @param {number} runs
 * @param {T} contenders
 * @returns {Promise<{[Name in keyof T]: Awaited<ReturnType<T[Name]>>}>} The fastest result of each
 */
export async function bestOf(runs, contenders) {
  const best = {};
  for (let turn = 0; turn < runs; turn++) {
    for (const [name, measure] of Object.entries(contenders)) {
      const result = await measure();
      if (!best[name] || result.seconds < best[name].seconds) best[name] = result;
    }
  }
  return best;
}

export function geometricMean(values) {
  return Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);
}

export function percentile(values, share) {
  return values.toSorted((a, b) => a - b)[Math.ceil(share * values.length) - 1];
}

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}
