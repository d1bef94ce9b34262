import { relative } from 'node:path';

const MESSAGE_LINES = 8;

function describeFailure({ name, file, line, details: { error } }) {
  const { stack = '', message = error.message } = error.cause ?? {};
  const place = /test\/[\w/-]+\.test\.mjs:\d+/.exec(stack)?.[0] ?? `${relative('.', file ?? '.')}:${line}`;
  const lines = message.split('\n').filter(Boolean).slice(0, MESSAGE_LINES);
  return `FAILED ${place}: ${name}\n${lines.map((text) => `    ${text.slice(0, 200)}\n`).join('')}`;
}

/** A reporter for `node --test` that lists how long each file took. Failures follow, because CI may keep only the end of a log. */
export default async function* summary(events) {
  const [files, failures] = [[], []];
  for await (const { type, data } of events) {
    if (type === 'test:complete' && data.name === data.file)
      files.push([data.details.duration_ms / 1000, relative('.', data.file)]);
    if (type === 'test:fail' && data.details.error.failureType !== 'subtestsFailed')
      failures.push(describeFailure(data));
  }
  for (const [seconds, file] of files.sort(([a], [b]) => b - a))
    yield `${seconds.toFixed(1).padStart(7)} s  ${file}\n`;
  yield* failures;
}
