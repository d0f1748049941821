import { expect, test } from 'vitest';
import { explainListening } from './listening.js';

const explain = explainListening({
  host: 'files.example',
  hostVariable: 'DAVIT_HOST',
  port: 80,
  portVariable: 'DAVIT_PORT',
});
const failure = (fields: object) => Object.assign(new Error('from Node'), fields);

test.each([
  [{ syscall: 'listen', code: 'EACCES' }, /port 80.*DAVIT_PORT to 1024 or higher/],
  [{ syscall: 'listen', code: 'EADDRNOTAVAIL' }, /DAVIT_HOST is files.example.*0\.0\.0\.0/],
  [{ syscall: 'getaddrinfo', code: 'ENOTFOUND', hostname: 'files.example' }, /DAVIT_HOST.*DAVIT_PUBLIC_URL/],
  [{ syscall: 'getaddrinfo', code: 'ENOTFOUND', hostname: 'db.example' }, /^from Node$/],
])('%j is told as %s', (fields, message) => {
  expect(() => explain(failure(fields))).toThrow(message);
});
