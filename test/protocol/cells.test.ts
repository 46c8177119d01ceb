import { mkdirSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { scratchFolder } from '../support/environment.js';
import { Kernel } from '../support/kernel.js';

const folder = scratchFolder();
const kernel = new Kernel();
beforeAll(() => kernel.start(folder));
afterAll(() => kernel.stop());

function write(name: string, text: string) {
  mkdirSync(dirname(join(folder, name)), { recursive: true });
  writeFileSync(join(folder, name), text);
}

describe('cells', () => {
  test.each([
    [['const a: number = 1', 'const a = "again"', 'a'], "'again'"],
    [['let b = 1', 'class b { static n = 2 }', 'function b() { return 3 }', 'b()'], '3'],
    [
      ['const { c, d: [e = 5, ...f] } = await Promise.resolve({ c: 1, d: [undefined, 2] })', '[c, e, f]'],
      '[ 1, 5, [ 2 ] ]',
    ],
    [['const early = hoisted(); function hoisted() { return 4 }', 'early'], '4'],
    [
      ['function inner() { return 1 } function outer() { return inner() }', 'function inner() { return 2 }', 'outer()'],
      '2',
    ],
    [
      [
        'interface P { x: number }\ntype Q = P\nenum Side { Left, Right }\nexport const p = { x: Side.Right } satisfies Q',
        'p',
      ],
      '{ x: 1 }',
    ],
    [['let g = 1', 'let g', 'typeof g'], "'undefined'"],
    [['const h = 1\nconst i = [h]\n;[...i, 2] // the end'], '[ 1, 2 ]'],
    [['let total = 0; for await (const n of (async function* () { yield 1; yield 2 })()) total += n', 'total;'], '3'],
    [['{ x: 1, y: await 2 }'], '{ x: 1, y: 2 }'],
    [['Promise.resolve(8)'], '8'],
    [['let j; j = 3'], undefined],
    [['// nothing'], undefined],
  ])('%j gives %s', async (cells, expected) => {
    let value;
    for (const cell of cells) value = await kernel.value(cell);
    expect(value).toBe(expected);
  });

  test('a variable named like a global does not break the kernel', async () => {
    await kernel.value(
      `const performance = 0.9, process = 'AR(1)'; const { fetch = 3 } = {}; import { Dataset, fa } from 'latentbook'`,
    );
    expect(await kernel.value('({ performance, process, fetch })')).toBe(
      "{ performance: 0.9, process: 'AR(1)', fetch: 3 }",
    );
    expect(await kernel.value('(await fa().fit(Dataset.from([1.5, 2, 4]))).converged')).toBe('true');
    await kernel.value('const process = globalThis.process');
  });
});

describe('imports', () => {
  test('a package that ships only as an ES module loads, and its names last', async () => {
    write('node_modules/modern/package.json', '{"type": "module", "exports": {"import": "./main.js"}}');
    write('node_modules/modern/main.js', 'export default await 1; export const two = 2;');
    write('node_modules/classic/index.js', 'Object.assign(module.exports, { three: 3 });');
    write('four.json', '4');
    await kernel.value(`import one, { two as second } from 'modern'; import * as all from 'modern'; import { three } from 'classic';
      import four from './four.json' with { type: 'json' }; import { sep } from 'node:path'`);
    expect(
      await kernel.value(
        `[one, second, all.two, three, four, require('classic').three, (await import('modern')).two].join(sep)`,
      ),
    ).toBe("'1/2/2/3/4/3/2'");
  });

  test("the user's TypeScript files load, share the kernel's latentbook, and reload once edited", async () => {
    write('lib/size.ts', 'export const size: number = 2;');
    write(
      'lib/make.ts',
      `import { Dataset, Values } from 'latentbook'; import { size } from './size.js'; export const made = Dataset.from([size] as Values);`,
    );
    expect(
      await kernel.value(
        `import { Dataset, ReadOptions } from 'latentbook'; import { made } from './lib/make'; const o: ReadOptions = {}; made instanceof Dataset`,
      ),
    ).toBe('true');
    write('lib/make.ts', 'export const made: string = "edited";');
    utimesSync(join(folder, 'lib/make.ts'), 1, 1);
    expect(await kernel.value(`import { made } from './lib/make.ts'; made`)).toBe("'edited'");
  });

  test('a missing module or name is named, at its line', async () => {
    expect((await kernel.run(`1\nimport { gfpa } from 'latentbook'`)).traceback).toMatch(
      /no export named gfpa[^]*line 2/,
    );
    expect((await kernel.run(`1\n\nimport 'absent'`)).traceback).toMatch(/Cannot find package 'absent'[^]*line 3/);
  });
});

describe('errors', () => {
  test('a traceback points at the lines of both cells', async () => {
    const { reply } = await kernel.run(
      'interface Long {\n  a: 1\n}\nconst one = 1,\n  two = 2;\nfunction fails(x: any): void {\n  x.y.z;\n}',
    );
    const { traceback } = await kernel.run('import {\n  read,\n} from "latentbook";\nawait 1;\nfails({});');
    expect(traceback).toBe(
      `TypeError: Cannot read properties of undefined (reading 'z')\n  at cell [${reply.execution_count}], line 7, in fails\n    7 | x.y.z;\n  at cell [${reply.execution_count + 1}], line 5\n    5 | fails({});`,
    );
  });

  test.each([
    ['1;\nconst = 2', /^SyntaxError[^]*line 2\n {4}2 \| const = 2$/],
    ['1;\nawait read("absent.csv")', /^InputError: Cannot read absent.csv.*\n {2}at cell \[\d+\], line 2\n.*$/],
    ['mistyped = 1', /mistyped is not defined/],
    ['throw null', /threw null/],
    ['throw Object.create(null)', /threw/],
    ['throw new Proxy({}, { getPrototypeOf() { throw 1 } })', /cannot be shown/],
    ['throw Object.defineProperty(new Error(), "message", { get() { throw 1 } })', /cannot be shown/],
    ['function deep() { deep() }\ndeep()', /Maximum call stack[^]*line 1, in deep/],
    ['process.exit(1)', /would lose every variable/],
    ['({ [Symbol.for("Jupyter.display")]: () => ({ "application/json": 1n }) })', /BigInt/],
  ])('%j is reported, and the kernel lives', async (code, message) => {
    expect((await kernel.run(code)).traceback).toMatch(message);
    expect(await kernel.value('one')).toBe('1');
  });

  test('so does it when a timer throws or a promise is left rejected', async () => {
    const { text } = await kernel.run(
      'setTimeout(() => { throw new Error("late") }); Promise.reject(new Error("lost")); await new Promise((go) => setTimeout(go, 50))',
    );
    expect(text).toMatch(/Uncaught Error: lost[^]*Uncaught Error: late/);
  });
});

describe('help', () => {
  const ask = (type: string, marked: string) =>
    kernel.reply(kernel.send(type, { code: marked.replace('|', ''), cursor_pos: [...marked].indexOf('|') }));
  beforeAll(() =>
    kernel.value('const fit = await fa().fit(Dataset.from([1.5, 2, 4])); const trap = { get never() { throw 1 } }'),
  );

  test.each([
    ['fit.inf|', ['infer']],
    ['fit.params.|', ['C', 'R', 'd']],
    ['fit.data.trials[0].val|', ['values']],
    ['trap.never.|', []],
    ['import { gp| } from "latentbook"', ['gpfa']],
    ['gpfa({ latents: 2, t| })', ['timescale', 'tolerance']],
    ['lds({ noise: "|', ['diagonal', 'full']],
    ['gpfa({ latents: 2 }).f|', ['fit']],
    ['await gpfa().fit(data, { si|', ['signal']],
    [
      'read("a(.mat", { layout: "channel-by-t|',
      ['channel-by-time', 'channel-by-time-by-trial', 'channel-by-trial-by-time'],
    ],
    ['fit.predict(data, { given: "o|', ['other-channels']],
    ['dataset("simulated-|', ['simulated-reaches']],
  ])('completes %s', async (code, matches) => expect((await ask('complete_request', code)).matches).toEqual(matches));

  test('counts the cursor in code points', async () => {
    expect(await ask('complete_request', '"🧠"; gpf|')).toMatchObject({
      matches: ['gpfa'],
      cursor_start: 5,
      cursor_end: 8,
    });
  });

  test.each([
    ['gp|fa', /Yu et al[^]*nugget = 0.001\n +The share/],
    ['fit.predict(data, |', /Predicts every value[^]*heldOut/],
    ['lds().fit(|', /Stop button/],
    ['one|', /^one = 1$/],
  ])('explains %s', async (code, text) =>
    expect((await ask('inspect_request', code)).data['text/plain']).toMatch(text),
  );
});
