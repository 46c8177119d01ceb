/** The battery that every registered model must pass. A new model needs only an entry in `examples`. */
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { registered } from '../../engines/core/registry.js';
import * as latentbook from '../../index.js';
import { decodeScene, encodeScene, toBase64 } from '../../widgets/figure/codec.js';
import { figureSvg } from '../../widgets/svg/figure.js';
import { fitView } from '../../widgets/views/fit.js';
import { expectClose, expectRising, grid, indices } from '../support/dense.js';
import { scratchFolder } from '../support/environment.js';
import { examples, mapValues, withGaps } from '../support/problems.js';

const { Dataset, InputError, Random, load, model, models, save } = latentbook;
const folder = scratchFolder();
const CHANNELS = 8;

const allFinite = (value): boolean =>
  typeof value === 'number' ? Number.isFinite(value) : Object.values(value).every(allFinite);

describe.each(registered().map((declaration) => [declaration.name, declaration] as const))(
  '%s',
  (name, declaration) => {
    const truth = model(name).withParams(examples[name](new Random(name), CHANNELS));
    const draw = async (steps: number[], seed = 0) => (await truth.simulate({ steps, seed })).data;
    const usual = () => draw(indices(12).map(() => 25));
    const quick = (options = {}) => model(name, { latents: 2, iterations: 25, ...options });

    async function expectSound(fit, data) {
      expect(fit.stopReason).not.toBe('failed');
      expect(allFinite(fit.params)).toBe(true);
      if (declaration.objective.monotone) expectRising(fit.objective);
      const posterior = await fit.infer(data);
      expect(posterior.trials.map(({ mean }) => mean.rows)).toEqual(data.lengths);
      expect(allFinite(JSON.parse(JSON.stringify(posterior)))).toBe(true);
      expectClose(fit.logLikelihood, posterior.logLikelihood, 1e-7 * Math.abs(fit.logLikelihood));
    }

    test('is exported under its name, and documents itself', () => {
      expect(latentbook[name.replace(/-(.)/g, (_, letter) => letter.toUpperCase())]().name).toBe(name);
      const info = models().find((candidate) => candidate.name === name)!;
      expect(info.citation).toMatch(/\(\d{4}\)/);
      expect(Object.keys(info.options.properties)).toEqual(
        expect.arrayContaining(['iterations', 'tolerance', 'restarts', 'seed']),
      );
      for (const option of Object.values(info.options.properties)) expect(option.description).toMatch(/^[A-Z].*\.$/);
    });

    test('refuses bad options, parameters and data by name', async () => {
      expect(() => model(name, { latnets: 2 })).toThrow(/"latnets" is unknown \(known: latents/);
      expect(() => model(name, { iterations: 0 })).toThrow(/iterations: .*got 0/);
      expect(() => model(name).withParams({ ...truth.params, d: [1] })).toThrow(/d: expected 8 values, got 1/);
      await expect(quick().fit([[1, 2]])).rejects.toThrow(/needs a Dataset/);
      await expect(
        quick().fit(mapValues(await usual(), (value, t, i, n) => (t === 2 && i === 1 && n === 4 ? Infinity : value))),
      ).rejects.toThrow('infinite at trial 5, step 3, channel "ch2"');
      await expect(quick().fit(mapValues(await usual(), () => NaN))).rejects.toThrow(/Every value .* is missing/);
      await expect(truth.infer(Dataset.from([[1, 2]]))).rejects.toThrow(/it has 2 channels and the fit has 8/);
    });

    test('with default options, scores unseen data about as the truth does', async () => {
      const lengths = indices(40).map(() => 40);
      const [data, unseen] = [await draw(lengths, 1), await draw(lengths, 2)];
      const fit = await model(name, { latents: 2 }).fit(data);
      await expectSound(fit, data);
      expect(fit.converged).toBe(true);
      expect(fit.warnings).toEqual([]);
      const [ours, best, poor] = [
        await fit.score(unseen),
        await truth.score(unseen),
        await (await model(name, { latents: 1 }).fit(data)).score(unseen),
      ];
      expect(ours).toMatchObject({ kind: declaration.scoreKind, transform: 'none' });
      expect(ours.perValue).toBeGreaterThan(best.perValue - 0.005);
      expect(ours.perValue).toBeGreaterThan(poor.perValue + 0.02);
      await expectSound(await model(name).fit(data), data);
    });

    test('never falls when started at the truth', async () => {
      const data = await usual();
      const fit = await quick({ tolerance: 0 }).fit(data, { start: truth });
      expect(fit.objective).toHaveLength(25);
      if (declaration.objective.monotone) expectRising([(await truth.score(data)).logLikelihood, ...fit.objective]);
    });

    test('gives the same fit for the same seed, keeps the best restart, and leaves the data alone', async () => {
      const data = await usual();
      const before = JSON.stringify(data.trials);
      const chosen = quick({ restarts: 3, seed: 5, iterations: 4 });
      const [first, second, other] = [
        await chosen.fit(data),
        await chosen.fit(data),
        await quick({ restarts: 3, seed: 6, iterations: 4 }).fit(data),
      ];
      expect(second.params).toEqual(first.params);
      expect(second.provenance).toEqual(first.provenance);
      expect(new Set(first.restartObjectives).size).toBe(3);
      expect(other.restartObjectives).not.toEqual(first.restartObjectives);
      expect(first.objective.at(-1)).toBe(Math.max(...first.restartObjectives));
      expect(JSON.stringify(data.trials)).toBe(before);
    });

    test('stops when told, with the best result so far', async () => {
      const data = await usual();
      const stopper = new AbortController();
      const fit = await quick({ tolerance: 0 }).fit(data, {
        signal: stopper.signal,
        onProgress: ({ iteration }) => iteration === 3 && stopper.abort(),
      });
      expect(fit).toMatchObject({ stopReason: 'stopped', converged: false, objective: { length: 3 } });
      await expectSound(fit, data);
    });

    test.each([
      ['unequalTrials', () => draw([5, 40, 17, 1])],
      ['gaps', async () => withGaps(await usual(), 0.5, new Random(1))],
      ['gaps', async () => mapValues(await usual(), (value, t, _, n) => (t === 3 || n === 2 ? NaN : value))],
      ['counts', async () => mapValues(await usual(), (value) => Math.round(Math.abs(value)))],
      [
        'irregularTimes',
        async () => Dataset.from((await usual()).trials[0].values, { times: indices(25).map((t) => t ** 1.5) }),
      ],
    ])('takes %s or refuses, as it declares', async (trait, make) => {
      const data = await make();
      if (declaration.accepts[trait]) await expectSound(await quick().fit(data), data);
      else await expect(quick().fit(data)).rejects.toThrow(/cannot take .* These models can: \w/);
    });

    test('says when it ignores inputs', async () => {
      const data = Dataset.from((await usual()).trials[0].values, {
        inputs: grid(25, 1, (t) => t % 3),
        inputNames: ['cue'],
      });
      expect((await quick().fit(data)).warnings.some((warning) => /ignored "cue"/.test(warning))).toBe(
        !declaration.accepts.inputs,
      );
    });

    test.each([
      [1e9, 0],
      [1e-9, 0],
      [1, 1e9],
    ])('is unmoved by a scale of %d and an offset of %d', async (scale, offset) => {
      const data = await usual();
      const moved = mapValues(data, (value) => scale * value + offset);
      const [plain, fit] = [await quick({ iterations: 5 }).fit(data), await quick({ iterations: 5 }).fit(moved)];
      await expectSound(fit, moved);
      expectClose(fit.logLikelihood! + 12 * 25 * CHANNELS * Math.log(scale), plain.logLikelihood, 1e-3);
    });

    test.each([
      [0, /Constant or silent.*"ch3"/],
      [7.5, /Constant or silent.*"ch3"/],
      [NaN, /Never observed.*"ch3"/],
    ])('names a channel that is always %d, and the others keep their places', async (level, warning) => {
      const whole = await usual();
      const data = mapValues(whole, (value, _, i) => (i === 2 ? level : value));
      const fit = await quick().fit(data);
      await expectSound(fit, data);
      expect(fit.warnings.join()).toMatch(warning);
      const { rSquaredByChannel } = await fit.predict(data);
      const without = data.select({ exclude: ['ch3'] });
      expectClose(
        rSquaredByChannel.toSpliced(2, 1),
        (await (await quick().fit(without)).predict(without)).rSquaredByChannel,
        0.02,
      );
      // The channel may come alive in new data.
      expect((await fit.score(whole)).logLikelihood).toBeGreaterThan(-Infinity);
    });

    test.each([
      [1, 5],
      [5, 1],
    ])('names both channels when one is a multiple of the other', async (copy, original) => {
      const whole = await usual();
      const data = mapValues(whole, (value, t, i, n) =>
        i === copy ? -3 * whole.trials[n].values.get(t, original) : value,
      );
      const said = await quick()
        .fit(data)
        .then(
          (fit) => (allFinite(fit.params) ? fit.warnings.join() : ''),
          (error) => error.message,
        );
      expect(said).toMatch(/"ch2" and "ch6" are copies of one signal/);
    });

    test.each([
      ['one channel', async () => (await usual()).select({ channels: ['ch1'] })],
      ['one step', () => draw([1])],
      ['two steps', () => draw([2])],
      ['one step a trial', () => draw(indices(20).map(() => 1))],
      ['fewer steps than channels', () => draw([5])],
    ])('on %s, gives a finite fit or names the cause', async (_, make) => {
      const outcome = await model(name, { iterations: 60 })
        .fit(await make())
        .catch((error) => error);
      if (outcome instanceof Error) expect(outcome).toBeInstanceOf(InputError);
      else
        expect([outcome.stopReason === 'failed', allFinite([outcome.params, outcome.logLikelihood])]).toEqual([
          false,
          true,
        ]);
    });

    test('is saved and loaded whole, and rebuilt from its parameters', async () => {
      const data = await usual();
      const fit = await quick().fit(data);
      const path = join(folder, `${name}.latent`);
      await save(fit, path);
      const loaded = await load(path);
      expect(JSON.stringify(loaded)).toBe(JSON.stringify(fit));
      const rebuilt = model(name).withParams(JSON.parse(JSON.stringify(fit.params)));
      for (const copy of [loaded, rebuilt]) expect(await copy.score(data)).toEqual(await fit.score(data));
    });

    test('has an explorer for every choice, with or without its data', async () => {
      const fit = await quick().fit(
        withGaps(await draw([30, 1, 12]), declaration.accepts.gaps ? 0.1 : 0, new Random(2)),
      );
      for (const view of [fitView(fit), fitView(truth)]) {
        const everyChoice = view.controls.flatMap((control) =>
          control.kind === 'select' ? control.options.map((_, at) => ({ [control.id]: at })) : [],
        );
        for (const choices of [{}, ...everyChoice]) {
          const scene = { figure: view.draw(choices), controls: view.controls, choices, revision: 0 };
          expect(figureSvg(decodeScene(JSON.parse(JSON.stringify(encodeScene(scene, toBase64)))).figure)).not.toMatch(
            /NaN|undefined/,
          );
        }
      }
    });
  },
);
