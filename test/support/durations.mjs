import { relative } from 'node:path';

/** A reporter for `node --test` that lists how long each file took, the slowest first. */
export default async function* durations(events) {
  const files = [];
  for await (const { type, data } of events) {
    if (type === 'test:complete' && data.name === data.file)
      files.push([data.details.duration_ms / 1000, relative('.', data.file)]);
  }
  for (const [seconds, file] of files.sort(([a], [b]) => b - a))
    yield `${seconds.toFixed(1).padStart(7)} s  ${file}\n`;
}
