import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { type Browser, type Locator, type Page, chromium as playwright } from 'playwright-core';
import { packageRoot } from '../../kernel-bridge/environment/paths.js';
import { chromium, cliPath, dataFolder, notebook } from './environment.js';
import { freePort } from './ports.js';

const OFFLINE = {
  LabApp: {
    expose_app_in_browser: true,
    news_url: null,
    extension_manager: 'readonly',
    check_for_updates_class: 'jupyterlab.NeverCheckForUpdate',
  },
};

function writeJson(path: string, value: unknown) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, JSON.stringify(value));
}

/** Variables that keep a Jupyter server offline and away from the user's own settings. */
export function isolatedJupyter(home: string) {
  const settings = join(home, 'settings', '@jupyterlab');
  writeJson(join(home, 'config', 'jupyter_server_config.json'), OFFLINE);
  writeJson(join(settings, 'apputils-extension', 'notification.jupyterlab-settings'), { fetchNews: 'false' });
  return {
    ...process.env,
    JUPYTER_CONFIG_DIR: join(home, 'config'),
    JUPYTER_DATA_DIR: join(home, 'data'),
    JUPYTERLAB_SETTINGS_DIR: join(home, 'settings'),
    JUPYTERLAB_WORKSPACES_DIR: join(home, 'workspaces'),
    LATENTBOOK_DATA: dataFolder,
  };
}

/** Waits for the address, with its token, that a starting server prints. */
export function announcedAddress(server: ChildProcess) {
  return new Promise<URL>((resolve, reject) => {
    let log = '';
    server.on('exit', () => reject(new Error(log)));
    server.stderr?.on('data', (chunk) => {
      const address = /http:\/\/127\.0\.0\.1:\d+\/\S*token=[0-9a-f]+\s/.exec((log += chunk));
      if (address) resolve(new URL(address[0].trim()));
    });
  });
}

/** Real JupyterLab, started by `latentbook lab` on a folder, with Chromium in front of it. */
export class Lab {
  page!: Page;
  address!: URL;
  /** Uncaught errors of the page, and every request that left this server. */
  problems: string[] = [];
  #server?: ChildProcess;
  #browser?: Browser;

  constructor(readonly folder: string) {}

  async start() {
    const env = isolatedJupyter(join(this.folder, '.jupyter'));
    this.#server = spawn(
      process.execPath,
      [cliPath, 'lab', this.folder, '--no-browser', '--port', String(await freePort())],
      { env },
    );
    this.address = await announcedAddress(this.#server);
    const quiet = ['--disable-quic', '--disable-background-networking', '--disable-component-update', '--disable-sync'];
    this.#browser = await playwright.launch({
      executablePath: chromium,
      args: [...quiet, '--enable-unsafe-swiftshader'],
    });
  }

  async stop() {
    await this.#browser?.close();
    if (this.#server?.exitCode !== null) return;
    this.#server.kill();
    await once(this.#server, 'exit');
  }

  /** Opens a notebook in a new page, first writing it if its cells are given. */
  async open(name: string, cells?: string[], height = 1300) {
    if (cells) writeFileSync(join(this.folder, name), notebook(cells));
    await this.page?.close().catch(() => undefined);
    this.page = await this.#browser!.newPage({ viewport: { width: 1280, height } });
    this.page.setDefaultTimeout(60_000);
    this.page.on('pageerror', (error) => this.problems.push(error.stack ?? error.message));
    await this.page.route(
      (url) => url.origin !== this.address.origin,
      (route) => {
        this.problems.push(`requested ${route.request().url()}`);
        return route.abort();
      },
    );
    await this.page.goto(
      `${this.address.origin}/lab/workspaces/${name.replace(/\W/g, '')}/tree/${name}${this.address.search}`,
    );
    await this.ready();
    await this.page.evaluate('jupyterapp.shell.collapseLeft()');
  }

  async ready() {
    await this.page.waitForFunction(
      'window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.connectionStatus === "connected"',
    );
    await this.page.evaluate('jupyterapp.restored.then(() => jupyterapp.shell.currentWidget.sessionContext.ready)');
    await this.page.locator('#jupyterlab-splash').waitFor({ state: 'detached' });
  }

  async command(id: string, args = {}) {
    await this.page.evaluate(
      `jupyterapp.commands.execute(${JSON.stringify(id)}, ${JSON.stringify(args)}).then(() => {})`,
    );
  }

  /** Runs one cell. With `wait` false it returns while the cell is still running. */
  async run(index: number, wait = true) {
    await this.page.evaluate(`jupyterapp.shell.currentWidget.content.activeCellIndex = ${index}`);
    if (wait) await this.command('notebook:run-cell');
    else await this.page.evaluate('void jupyterapp.commands.execute("notebook:run-cell")');
  }

  async save() {
    await this.page.evaluate('jupyterapp.shell.currentWidget.context.save()');
  }

  async theme(name: 'Light' | 'Dark') {
    await this.command('apputils:change-theme', { theme: `JupyterLab ${name}` });
    await this.page.locator(`body[data-jp-theme-name="JupyterLab ${name}"]`).waitFor({ state: 'attached' });
    await this.page.locator('#jupyterlab-splash').waitFor({ state: 'detached' });
  }

  cell(index: number) {
    return this.page.locator('.jp-Notebook .jp-Cell').nth(index);
  }

  /** A cell's figure, in view and with every panel drawn. */
  async figure(index: number, which = 0) {
    const scene = this.cell(index).locator('.lb-scene').nth(which);
    await scene.scrollIntoViewIfNeeded();
    await this.page.evaluate('new Promise((resolve) => requestAnimationFrame(() => requestAnimationFrame(resolve)))');
    await scene.locator('[aria-busy=true]').first().waitFor({ state: 'detached' });
    return scene;
  }

  /** Keeps a picture in screenshots/, for a person to look at. */
  async screenshot(target: Locator | Page, name: string) {
    await target.screenshot({ path: join(packageRoot, 'screenshots', `${name}.png`) });
  }

  /** The share of an element's pixels, as the screen shows them, that have a clear hue. */
  async colouredShare(target: Locator) {
    const png = (await target.screenshot()).toString('base64');
    return this.page.evaluate(async (encoded) => {
      const image = await createImageBitmap(
        new Blob([Uint8Array.from(atob(encoded), (character) => character.charCodeAt(0))]),
      );
      const context = new OffscreenCanvas(image.width, image.height).getContext('2d')!;
      context.drawImage(image, 0, 0);
      const { data } = context.getImageData(0, 0, image.width, image.height);
      let coloured = 0;
      for (let at = 0; at < data.length; at += 4) {
        const channels = data.subarray(at, at + 3);
        if (Math.max(...channels) - Math.min(...channels) > 30) coloured++;
      }
      return (4 * coloured) / data.length;
    }, png);
  }
}
