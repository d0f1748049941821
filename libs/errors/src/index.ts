export * from './errors.js';
export * from './external.js';
export * from './all-or-first-failure.js';
export * from './code-of.js';
