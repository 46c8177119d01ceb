import { Linter } from 'eslint';
import tseslint from 'typescript-eslint';
import { expect, test } from 'vitest';
import { layers } from '../scripts/lint-layers.js';

const config = {
  files: ['**/*.ts'],
  languageOptions: { parser: tseslint.parser },
  plugins: { own: { rules: { layers } } },
  rules: { 'own/layers': 'error' },
};

test.each([
  ['engines/a.ts', "import 'node:fs'", false],
  ['engines/a.ts', "await import('../widgets/a.js')", false],
  ['engines/models/linear/lds/a.ts', "export * from '../../population/fa/index.js'", false],
  ['engines/models/linear/lds/a.ts', "import '../../../inference/packed.js'", true],
  ['widgets/views/a.ts', "import { Dataset } from '../../engines/index.js'", false],
  ['widgets/views/a.ts', "import type { Dataset } from '../../engines/index.js'", true],
  ['widgets/views/a.ts', "import 'plotly.js'", false],
  ['kernel-bridge/a.ts', "import '../widgets/browser/dom.js'", false],
  ['kernel-bridge/a.ts', "import '../widgets/views/fit.js'", true],
  ['extension/a.ts', "import '../engines/index.js'", false],
  ['notebooks/a.ts', "import '../engines/core/fit.js'", false],
])('in %s, %s is allowed: %s', (file, code, allowed) => {
  expect(new Linter().verify(code, config, file).map(({ ruleId }) => ruleId)).toEqual(allowed ? [] : ['own/layers']);
});
