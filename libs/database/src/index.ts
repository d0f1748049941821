export * from './afresh.js';
export * from './database.js';
export { Prisma } from './generated/client.js';
export * from './letter-case.js';
export * from './migrations.js';
export * from './sql.js';
export * from './session.js';
export * from './shared.sql.js';
export * from './standing.js';
