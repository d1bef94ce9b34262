import fc from 'fast-check';

const seed = Number(process.env.SEED ?? 7636);

/** Asserts a property over seeded input. SEED tries other input. */
export const holds = (...args) => fc.assert(fc.property(...args), { seed, numRuns: 3000 });

export const sample = (arbitrary, numRuns) => fc.sample(arbitrary, { seed, numRuns });

export const jwt = (header, claims) =>
  `${[header, claims].map((part) => Buffer.from(JSON.stringify(part)).toString('base64url')).join('.')}.c2ln`;
