import js from '@eslint/js';
import nx from '@nx/eslint-plugin';
import globals from 'globals';
import ts from 'typescript-eslint';
import { layers } from './scripts/layers/rule.ts';

const tests = ['**/*.spec.ts', '**/*.fixture.ts', '**/*.config.ts'];

export default ts.config(
  { ignores: ['**/dist', '**/generated', 'data', '.nx'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['**/assets/*.js'], languageOptions: { globals: globals.browser } },
  {
    files: ['**/*.ts'],
    extends: [ts.configs.strict],
    plugins: { '@nx': nx, davit: { rules: { layers } } },
    rules: {
      'davit/layers': 'error',
      '@typescript-eslint/no-extraneous-class': ['error', { allowWithDecorator: true }],
      '@nx/enforce-module-boundaries': [
        'error',
        {
          // The command loads each service on demand, and its types at build time.
          checkDynamicDependenciesExceptions: ['@davit/.*'],
          depConstraints: [
            { sourceTag: 'lib', onlyDependOnLibsWithTags: ['lib'] },
            { sourceTag: 'service', onlyDependOnLibsWithTags: ['lib'] },
            { sourceTag: 'composer', onlyDependOnLibsWithTags: ['lib', 'service'] },
            { sourceTag: 'workspace', onlyDependOnLibsWithTags: ['lib', 'e2e'] },
            { sourceTag: 'e2e', onlyDependOnLibsWithTags: ['lib'] },
          ],
        },
      ],
    },
  },
  {
    files: ['**/*.ts'],
    ignores: tests,
    extends: [ts.configs.recommendedTypeCheckedOnly],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/switch-exhaustiveness-check': [
        'error',
        { considerDefaultExhaustiveForUnions: true },
      ],
    },
  },
  {
    files: ['services/gateway/src/{protocols,http}/**/*.ts'],
    ignores: tests,
    rules: {
      'no-restricted-imports': [
        'error',
        {
          name: '@davit/bus',
          message: 'A protocol only translates. Call the bus from a class in features/.',
        },
      ],
    },
  },
  { files: tests, rules: { '@typescript-eslint/no-non-null-assertion': 'off' } },
);
