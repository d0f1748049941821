export * from './write-whole.js';
export * from './text-file.js';
export * from './file-lock.js';
export * from './file-problem.js';
