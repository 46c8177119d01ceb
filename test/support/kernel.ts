/** A Jupyter client of its own, which shares no code with the kernel's side of the protocol. */
import { type ChildProcess, spawn } from 'node:child_process';
import { createHmac, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { vi } from 'vitest';
import { Dealer, Request, Subscriber } from 'zeromq';
import { projectEnvironment } from '../../kernel-bridge/environment/paths.js';
import { freePort } from './ports.js';

export class Kernel {
  readonly key = randomUUID();
  readonly sockets = {
    shell: new Dealer({ linger: 0 }),
    control: new Dealer({ linger: 0 }),
    iopub: new Subscriber({ linger: 0, receiveHighWaterMark: 0 }),
    hb: new Request({ linger: 0 }),
  };
  readonly messages = [];
  process!: ChildProcess;
  log = '';
  #sending = Promise.resolve();

  async start(folder: string) {
    const connection = { transport: 'tcp', ip: '127.0.0.1', key: this.key, signature_scheme: 'hmac-sha256' };
    for (const name of ['shell', 'control', 'iopub', 'hb', 'stdin']) connection[`${name}_port`] = await freePort();
    const file = join(folder, `${this.key}.json`);
    writeFileSync(file, JSON.stringify(connection));
    const [program, ...args] = JSON.parse(
      readFileSync(join(projectEnvironment, 'share/jupyter/kernels/latentbook/kernel.json'), 'utf8'),
    ).argv;
    this.process = spawn(
      program,
      args.map((arg) => arg.replace('{connection_file}', file)),
      { cwd: folder, detached: true },
    );
    this.process.stderr!.on('data', (chunk) => (this.log += chunk));
    this.sockets.iopub.subscribe();
    for (const [name, socket] of Object.entries(this.sockets)) {
      socket.connect(`tcp://127.0.0.1:${connection[`${name}_port`]}`);
      if (name !== 'hb') void this.#listen(name, socket);
    }
    while (!this.messages.some(({ channel }) => channel === 'iopub')) {
      await this.reply(this.send('kernel_info_request'));
      await sleep(20);
    }
  }

  async stop() {
    if (this.process.exitCode === null && this.process.kill('SIGKILL')) await once(this.process, 'exit');
    for (const socket of Object.values(this.sockets)) socket.close();
  }

  frames(type: string, content = {}, { key = this.key as string, buffers = [], metadata = {} } = {}) {
    const id = randomUUID();
    const parts = [{ msg_id: id, msg_type: type, session: 'test', version: '5.3' }, {}, metadata, content].map((part) =>
      JSON.stringify(part),
    );
    return {
      id,
      frames: ['<IDS|MSG>', createHmac('sha256', key).update(parts.join('')).digest('hex'), ...parts, ...buffers],
    };
  }

  sendFrames(frames, channel = 'shell') {
    this.#sending = this.#sending.then(() => this.sockets[channel].send(frames));
  }

  send(type: string, content = {}, options = {}) {
    const { id, frames } = this.frames(type, content, options);
    this.sendFrames(frames, /^(interrupt|shutdown)/.test(type) ? 'control' : 'shell');
    return id;
  }

  /** The first message that passes a test, once it has come. */
  waitFor(test) {
    return vi.waitUntil(() => this.messages.find(test), { timeout: 30_000, interval: 3 });
  }

  async reply(id: string) {
    return (await this.waitFor(({ parent, channel }) => parent === id && channel !== 'iopub')).content;
  }

  /** All that a request published, once the kernel is idle after it. */
  async published(id: string) {
    await this.waitFor(({ parent, content }) => parent === id && content.execution_state === 'idle');
    return this.messages.filter(({ parent, channel }) => parent === id && channel === 'iopub');
  }

  async outcome(id: string) {
    const [reply, outputs] = [await this.reply(id), await this.published(id)];
    const all = (type: string) => outputs.filter((output) => output.type === type);
    const text = all('stream')
      .map(({ content }) => content.text)
      .join('');
    return {
      reply,
      all,
      text,
      value: all('execute_result')[0]?.content.data['text/plain'],
      traceback: reply.traceback?.join('\n'),
    };
  }

  begin(code: string, options = {}) {
    return this.send('execute_request', { code }, options);
  }

  run(code: string, options = {}) {
    return this.outcome(this.begin(code, options));
  }

  /** The text of a cell's result. It throws if the cell does. */
  async value(code: string) {
    const { value, traceback } = await this.run(code);
    if (traceback) throw new Error(traceback);
    return value;
  }

  async #listen(channel: string, socket) {
    for await (const frames of socket) {
      const [signature, ...rest] = frames.slice(frames.findIndex((frame) => frame.toString() === '<IDS|MSG>') + 1);
      const parts = rest.slice(0, 4);
      if (signature.toString() !== createHmac('sha256', this.key).update(Buffer.concat(parts)).digest('hex'))
        throw new Error('The kernel signed a message wrongly.');
      const [header, parent, metadata, content] = parts.map((part) => JSON.parse(part));
      this.messages.push({
        channel,
        type: header.msg_type,
        parent: parent.msg_id,
        metadata,
        content,
        buffers: rest.slice(4),
      });
    }
  }
}
