/** Positions in a table: of nothing, and of what lies beyond its end. */
export const NONE = -1;
export const NEVER = 2 ** 31 - 1;

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export const range = (count) => Array.from({ length: count }, (_, at) => at);

/** The position of the last entry that is at most `value`, or −1. */
export function lastUpTo(sorted, value) {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (sorted[middle] <= value) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

/** The item with the least cost, if that is below `limit`. */
export function cheapest(items, cost, limit = Infinity) {
  let best;
  for (const item of items) {
    const value = cost(item);
    if (value < limit) [best, limit] = [item, value];
  }
  return best;
}

export const distance = (one, other) => Math.hypot(one.x - other.x, one.y - other.y);

/** The item that is nearest to a point, if that is nearer than `limit`. */
export const nearest = (items, point, limit) => cheapest(items, (item) => distance(item, point), limit);

export function distanceToSegment(point, from, to) {
  const [dx, dy] = [to.x - from.x, to.y - from.y];
  const along = clamp(((point.x - from.x) * dx + (point.y - from.y) * dy) / (dx * dx + dy * dy || 1), 0, 1);
  return Math.hypot(point.x - from.x - along * dx, point.y - from.y - along * dy);
}
