/** The clock and the random source. They are passed in to a core, so a test can replay it exactly. */
export interface World {
  /** Milliseconds from an arbitrary start. It never goes back. */
  now(): number;
  /** At least 0 and below 1. */
  random(): number;
}

export const realWorld: World = { now: () => performance.now(), random: Math.random };
