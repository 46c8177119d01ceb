import type { ReadOptions } from './options.js';

export interface PublicData {
  credit: string;
  licence: string;
  /** The folder that holds the files, pinned to a commit. */
  address: string;
  /** The first is the default. */
  files: Record<string, { sha256: string; read: ReadOptions }>;
}

const NEURAL_TRAJ =
  'https://raw.githubusercontent.com/karts25/NeuralTraj/37513cdc2f323d123d5d8f9555d285b97a445e44/mat_sample/';
const spikes: ReadOptions = { variable: 'dat.spikes', layout: 'channel-by-time', sampleRate: 1000, binSize: 0.02 };

export const catalogue: Record<string, PublicData> = {
  'gpfa-motor-cortex': {
    credit: 'Macaque spike trains from the code pack of Yu et al. (2009) and Lakshmanan et al. (2015).',
    licence: 'No licence is stated: do not redistribute.',
    address: NEURAL_TRAJ,
    files: {
      'sample_dat.mat': { sha256: '405dbe60e8411f3a9e6f558ab1df1ae790f9386362c8da5f7e3ffc655065f67a', read: spikes },
      'sample2_dat.mat': { sha256: '20ebdf75af30fde4b90bdef668d8d00741effbd7f915d6f26a71b25f75c8eeaf', read: spikes },
    },
  },
  'td-gpfa-sim1': {
    credit: 'Simulation 1 of Lakshmanan et al. (2015), as drawn by its authors.',
    licence: 'No licence is stated: do not redistribute.',
    address: NEURAL_TRAJ,
    files: {
      'sim1_single_bump.mat': {
        sha256: 'b142cbda7d13c168bd9a023a2b29245826958228a937cbaabd7421095392fa03',
        read: { variable: 'dat.seq.y', layout: 'channel-by-time', sampleRate: 50 },
      },
    },
  },
};
