import { once } from 'node:events';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { decodeScene } from '../../widgets/figure/codec.js';
import { FIGURE_MIME } from '../../widgets/figure/names.js';
import { python, scratchFolder } from '../support/environment.js';
import { Kernel } from '../support/kernel.js';

const folder = scratchFolder();
const kernel = new Kernel();
beforeAll(async () => {
  await kernel.start(folder);
  await kernel.value(`import { Comm, Dataset, Widget, dataset, fa, gpfa } from 'latentbook'`);
});
afterAll(() => kernel.stop());

const sent = (id: string, type = 'comm_msg') =>
  kernel.published(id).then((all) => all.filter((message) => message.type === type));

test('passes jupyter_kernel_test, skipping nothing', () => {
  expect(python(join(import.meta.dirname, 'kernel_suite.py'))).toMatch(/Ran 12 tests.*\n\nOK\n/);
});

test('ignores wrong signatures, replays and rubbish, and carries on', async () => {
  await kernel.value('let runs = 0');
  const forged = kernel.send('execute_request', { code: 'runs += 100' }, { key: 'another key' });
  const { frames } = kernel.frames('execute_request', { code: 'runs += 1' });
  for (const message of [
    frames.with(1, ''),
    frames.with(5, '{"code": "runs += 10"}'),
    frames,
    frames,
    ['rubbish'],
    ['<IDS|MSG>', ''],
  ])
    kernel.sendFrames(message);
  expect(await kernel.value('runs')).toBe('1');
  expect(kernel.messages.filter(({ parent }) => parent === forged)).toEqual([]);
  expect(kernel.log).toMatch(/signature is wrong/);
});

test('answers what it does not know with an error', async () => {
  expect(await kernel.reply(kernel.send('debug_request'))).toMatchObject({ status: 'error' });
});

test('an error drops the cells queued behind it', async () => {
  const [first, second] = [
    kernel.begin('await new Promise((resolve) => setTimeout(resolve, 200)); throw new Error("x")'),
    kernel.begin('1'),
  ];
  expect([(await kernel.reply(first)).status, (await kernel.reply(second)).status, await kernel.value('2')]).toEqual([
    'error',
    'aborted',
    '2',
  ]);
});

test('a silent request shows nothing, counts nothing, and answers its expressions', async () => {
  const { reply: before } = await kernel.run('1');
  const { reply, all, text } = await kernel.outcome(
    kernel.send('execute_request', { code: 'console.log(1); 2', silent: true, user_expressions: { a: '3 + 4' } }),
  );
  expect([text, all('execute_result'), reply.execution_count, reply.user_expressions.a.data]).toEqual([
    '',
    [],
    before.execution_count,
    { 'text/plain': '7' },
  ]);
});

test('streams and displays keep their order, and a display can be updated', async () => {
  const id =
    kernel.begin(`console.log('a'); console.error('b'); const handle = display(1); process.stdout.write(Buffer.from('é'));
    handle.update({ [Symbol.for('Jupyter.display')]: () => ({ 'text/html': '<i>2</i>' }) })`);
  const outputs = (await kernel.published(id)).slice(2, -1);
  expect(
    outputs.map(({ type, content }) => [type, content.text ?? content.data['text/html'] ?? content.data['text/plain']]),
  ).toEqual([
    ['stream', 'a\n'],
    ['stream', 'b\n'],
    ['display_data', '1'],
    ['stream', 'é'],
    ['update_display_data', '<i>2</i>'],
  ]);
  expect(outputs[4].content.transient).toEqual(outputs[2].content.transient);
});

test('loses nothing of a flood of output', async () => {
  const { text } = await kernel.run('for (let i = 0; i < 30000; i++) console.log(i)');
  expect(text).toBe(Array.from({ length: 30_000 }, (_, i) => `${i}\n`).join(''));
});

describe('comms', () => {
  test('carry binary buffers both ways, and an unknown target is closed', async () => {
    await kernel.value(
      `Comm.listen('mirror', (comm) => (comm.onMessage = ({ data, buffers }) => comm.send({ data, buffers: [buffers[0].subarray(1)] })))`,
    );
    kernel.send('comm_open', { comm_id: 'a', target_name: 'mirror' });
    const bytes = Buffer.alloc(8_000_000, 'latentbook');
    const [answer] = await sent(kernel.send('comm_msg', { comm_id: 'a', data: { n: 1 } }, { buffers: [bytes] }));
    expect([answer.content.data, answer.buffers[0].equals(bytes.subarray(1))]).toEqual([{ n: 1 }, true]);
    expect((await kernel.reply(kernel.send('comm_info_request', { target_name: 'mirror' }))).comms).toEqual({
      a: { target_name: 'mirror' },
    });
    expect(await sent(kernel.send('comm_open', { comm_id: 'b', target_name: 'nobody' }), 'comm_close')).toHaveLength(1);
  });

  test('a widget follows the ipywidgets 8 protocol, and is restored after a reload', async () => {
    const { all } =
      await kernel.run(`const widget = new Widget({ _model_name: 'M', _model_module: 'm', _model_module_version: '1', n: 1, list: [0, Uint8Array.of(7)] });
      widget.onMessage = (content) => widget.send(content.x.y); widget`);
    const [{ content, metadata, buffers }] = all('comm_open');
    const { comm_id } = content;
    expect([metadata.version, content.data.state.list, content.data.buffer_paths, [...buffers[0]]]).toEqual([
      '2.1.0',
      [0, null],
      [['list', 1]],
      [7],
    ]);
    expect(all('execute_result')[0].content.data['application/vnd.jupyter.widget-view+json'].model_id).toBe(comm_id);

    const update = kernel.send(
      'comm_msg',
      { comm_id, data: { method: 'update', state: { n: 2, inner: {} }, buffer_paths: [['inner', 'bytes']] } },
      { buffers: [Buffer.of(9)] },
    );
    expect(
      (await kernel.published(update)).map((message) => message.content.execution_state ?? message.content.data.method),
    ).toEqual(['busy', 'echo_update', 'idle']);
    expect(await kernel.value('`${widget.state.n} ${widget.state.inner.bytes}`')).toBe("'2 9'");
    expect(
      (await sent(kernel.send('comm_msg', { comm_id, data: { method: 'request_state' } })))[0].content.data,
    ).toMatchObject({ method: 'update', state: { n: 2 } });
    expect(
      (await sent(kernel.send('comm_msg', { comm_id, data: { method: 'custom', content: { x: { y: 5 } } } })))[0]
        .content.data,
    ).toEqual({ method: 'custom', content: 5 });
    expect(
      await sent(kernel.send('comm_msg', { comm_id, data: { method: 'custom', content: {} } }), 'error'),
    ).toHaveLength(1);

    kernel.send(
      'comm_open',
      { comm_id: 'control', target_name: 'jupyter.widget.control' },
      { metadata: { version: '1.0.0' } },
    );
    const [
      {
        content: { data },
      },
    ] = await sent(kernel.send('comm_msg', { comm_id: 'control', data: { method: 'request_states' } }));
    expect(data.states[comm_id]).toMatchObject({
      model_name: 'M',
      model_module: 'm',
      model_module_version: '1',
      state: { n: 2 },
    });
    expect(data.buffer_paths).toContainEqual([comm_id, 'state', 'list', 1]);
  });

  test('a figure answers its controls during a long fit, whose Stop lets the cell go on', async () => {
    const { all } = await kernel.run(`const spikes = await dataset('simulated-reaches'); spikes`);
    const fitting = kernel.begin('(await gpfa({ tolerance: 0, iterations: 1e9 }).fit(spikes)).stopReason');
    const monitor = await kernel.waitFor(({ parent, type }) => parent === fitting && type === 'comm_open');
    const choose = (trial) =>
      sent(
        kernel.send('comm_msg', {
          comm_id: all('comm_open')[0].content.comm_id,
          data: { method: 'update', state: { choices: { trial } } },
        }),
      );
    expect((await choose(4))[1].content.data.state.scene.figure.rows[0].panels[0].title).toBe('Trial 5');
    expect((await choose('length'))[1].content.data.state.scene.choices.trial).toBe(0);
    kernel.send('comm_msg', {
      comm_id: monitor.content.comm_id,
      data: { method: 'custom', content: { press: 'stop' } },
    });
    expect((await kernel.outcome(fitting)).value).toBe("'stopped'");
  });

  test('fits in a loop share one monitor, and running a cell again closes its old widgets', async () => {
    const again = () =>
      kernel.run('for (const latents of [1, 2, 3]) await fa({ latents }).fit(spikes); spikes', {
        metadata: { cellId: 'cell' },
      });
    const [first, second] = [await again(), await again()];
    expect(first.all('display_data')).toHaveLength(1);
    expect(second.all('comm_close')[0].content.comm_id).toBe(first.all('comm_open')[1].content.comm_id);
  });

  test('NaN and Infinity survive in a saved figure', async () => {
    const { all } = await kernel.run('Dataset.from([[1, NaN, 2, 0], [Infinity, 0, 1, 3]])');
    const { figure } = decodeScene(all('execute_result')[0].content.data[FIGURE_MIME].scene);
    expect([...figure.rows[0].panels[0].values]).toEqual([1, Infinity, NaN, 0, 2, 1, 0, 3]);
  });
});

test('shuts down cleanly when asked', async () => {
  const exit = once(kernel.process, 'exit');
  expect(await kernel.reply(kernel.send('shutdown_request', { restart: true }))).toEqual({
    status: 'ok',
    restart: true,
  });
  expect(await exit).toEqual([0, null]);
});
