// Numbers as text. The log holds null for whatever is not finite, and that arrives here as NaN.

const NOT_FINITE = "not finite";
const typeset = (text) => text.replace("e+", "e").replaceAll("-", "−");
const isModerate = (size) => size >= 1e-3 && size < 1e5;

/** To some significant digits, without trailing zeros. */
export function brief(value, digits = 4) {
  if (!Number.isFinite(value)) return NOT_FINITE;
  const rounded = Number(value.toPrecision(digits));
  return typeset(rounded === 0 || isModerate(Math.abs(rounded)) ? String(rounded) : rounded.toExponential());
}

/** To some decimals, with no sign on a zero. */
export const fixed = (value, decimals) => typeset(value.toFixed(decimals).replace(/^-(?=[0.]+$)/, ""));

export const exact = (value) => (Number.isFinite(value) ? typeset(String(value)) : NOT_FINITE);

/** A format that gives all these values the same decimals, so that a column can be added up by eye. */
export function aligned(values) {
  const largest = Math.max(0, ...values.filter(Number.isFinite).map(Math.abs));
  const decimals = (largest < 1 ? 5 : 6) - Math.floor(Math.log10(largest));
  return (value) => {
    if (value === 0 || !Number.isFinite(value)) return brief(value);
    if (!isModerate(largest)) return typeset(value.toExponential(5));
    // A term that the decimals would all but hide keeps its own digits.
    return typeset(Math.abs(value) < 10 ** (1 - decimals) ? value.toExponential(2) : value.toFixed(decimals));
  };
}

export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** Round values from `low` to `high`, at most `most` of them, each with its text. */
export function ticks(low, high, most) {
  const least = (high - low) / Math.max(most, 1);
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= least);
  const first = Math.ceil(low / step);
  const digits = Math.min(Math.ceil(Math.log10(Math.max(-low, high) / step)) + 1, 15);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, at) => {
    const value = (first + at) * step;
    return { value, text: brief(value, Math.max(digits, 1)) };
  });
}
