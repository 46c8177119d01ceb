import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';
import { layers } from './scripts/lint-layers.js';

export default defineConfig(
  { ignores: ['dist', '**/.venv', '**/.ipynb_checkpoints'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    plugins: { latentbook: { rules: { layers } } },
    rules: {
      'latentbook/layers': 'error',
      eqeqeq: 'error',
      // tsc checks names, in the scripts too.
      'no-undef': 'off',
      '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true }],
    },
  },
  {
    files: ['index.ts', '{engines,widgets,kernel-bridge,extension,bench}/**/*.ts'],
    languageOptions: { parserOptions: { project: ['tsconfig.json', 'extension/tsconfig.json'] } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-floating-promises': 'error',
      '@typescript-eslint/switch-exhaustiveness-check': ['error', { considerDefaultExhaustiveForUnions: true }],
    },
  },
);
