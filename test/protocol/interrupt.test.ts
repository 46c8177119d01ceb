import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { scratchFolder } from '../support/environment.js';
import { Kernel } from '../support/kernel.js';

const folder = scratchFolder();
const kernel = new Kernel();
beforeAll(async () => {
  await kernel.start(folder);
  await kernel.value(`import { dataset, gpfa, lastFit } from 'latentbook'; import { execFileSync } from 'node:child_process';
    import { setInterval as every, setTimeout as sleep } from 'node:timers/promises';
    const kept = 42, spikes = await dataset('simulated-reaches')`);
});
afterAll(() => kernel.stop());

/** Interrupts a cell once it has printed something. */
async function interrupt(code: string, meanwhile = async () => undefined) {
  const id = kernel.begin(code);
  await kernel.waitFor(({ parent, type }) => parent === id && type === 'stream');
  await meanwhile();
  expect(await kernel.reply(kernel.send('interrupt_request'))).toEqual({ status: 'ok' });
  const outcome = await kernel.outcome(id);
  expect(outcome.reply).toMatchObject({ status: 'error', ename: 'Interrupted' });
  expect(await kernel.value('await sleep(1); kept')).toBe('42');
  return outcome;
}

test.each([
  'while (true) ticks++',
  'await sleep(1); while (true) ticks++',
  'await new Promise(setImmediate); while (true) ticks++',
  'while (true) await ticks++',
  'await new Promise(() => {})',
  'await sleep(1e9)',
  'while (true) { try { await sleep(1); } catch {} ticks++ }',
  'for await (const _ of every(1)) ticks++',
  'await new Promise(() => setTimeout(() => { while (true) ticks++ }))',
  'await new Promise(() => setImmediate(() => { while (true) ticks++ }))',
  'while (true) console.log(ticks++)',
  'Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0)',
  '/(a+)+$/.test("a".repeat(99) + "b")',
  'execFileSync("sleep", ["1000"])',
])('stops %s for good, and keeps the variables', async (code) => {
  await interrupt(`let ticks = 0; console.log('started'); ${code}`);
  expect(
    await kernel.value('const before = ticks; await sleep(30); await new Promise(setImmediate); ticks - before'),
  ).toBe('0');
});

test('the heartbeat and kernel_info answer during an endless loop', async () => {
  await interrupt('console.log(1); while (true);', async () => {
    await kernel.sockets.hb.send('ping');
    expect(String(await kernel.sockets.hb.receive())).toBe('ping');
    expect((await kernel.reply(kernel.send('kernel_info_request'))).status).toBe('ok');
  });
});

test.each([
  ['between iterations', ''],
  ['in the middle of an iteration', 'while (true);'],
])('a fit interrupted %s keeps its best result within reach', async (_, stall) => {
  const { traceback, all } = await interrupt(`let reached = false;
    await gpfa({ tolerance: 0, iterations: 1e9 }).fit(spikes, { onProgress({ iteration }) { if (iteration === 5) { console.log('five'); ${stall} } } });
    reached = true`);
  expect(traceback).toContain('lastFit()');
  expect(all('update_display_data')[0].content.data['text/plain']).toMatch(/^gpfa: stopped/);
  const check =
    'const best = lastFit(); [reached, best.stopReason, best.objective.length >= 5, Math.abs((await best.score(spikes)).logLikelihood - best.objective.at(-1)) < 1e-6]';
  expect(await kernel.value(check)).toBe("[ false, 'stopped', true, true ]");
  expect(
    await kernel.value('(await gpfa({ iterations: 30, tolerance: 0 }).fit(spikes, { start: best })).objective.length'),
  ).toBe('30');
});

test('an interrupt with nothing running harms nothing, and one frees a kernel that a timer holds', async () => {
  await kernel.reply(kernel.send('interrupt_request'));
  await kernel.value('void setTimeout(() => { console.log("held"); while (true); }, 20)');
  await kernel.waitFor(({ content }) => content.text === 'held\n');
  await kernel.reply(kernel.send('interrupt_request'));
  expect(await kernel.value('kept')).toBe('42');
});

test('an interrupt at any moment of a short cell never reaches the next', async () => {
  for (let round = 0; round < 12; round++) {
    const id = kernel.begin(`console.log(1); for (const end = Date.now() + ${235 + 3 * round}; Date.now() < end; );`);
    await kernel.waitFor(({ parent, type }) => parent === id && type === 'execute_input');
    await kernel.reply(kernel.send('interrupt_request'));
    await kernel.outcome(id);
    expect(await kernel.value('await sleep(5); kept')).toBe('42');
    await sleep(round);
  }
});
