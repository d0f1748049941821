import { Command } from 'commander';
import { expect, test } from 'vitest';
import { freeArguments } from './list-options.js';

function parse(line: string) {
  const program = new Command().exitOverride().configureOutput({ writeErr: () => undefined });
  const user = program.command('user').command('add <id>').alias('create');
  user.option('--group <ids...>').option('--name <text>').option('--json');
  const mount = program.command('mount <point> <backend>');
  mount.option('-o, --option <name=value...>').option('--hide <patterns...>').option('--json');
  program.parse(freeArguments(program, line.split(' ')), { from: 'user' });
  const used = line.startsWith('user') ? user : mount;
  return { args: used.args, ...used.opts() };
}

test.each([
  ['user add ann --group a b', ['a', 'b']],
  ['user add --group a ann', ['a']],
  ['user create --group a b ann', ['a', 'b']],
  ['user add --group a --group b ann', ['a', 'b']],
  ['user add --group a ann --group b', ['a', 'b']],
  ['user add --name Ann --group a ann --json', ['a']],
  ['user add --group a b --json ann', ['a', 'b']],
  ['user add --group a b -- ann', ['a', 'b']],
  ['user add --group=a ann', ['a']],
])('%s', (line, group) => {
  expect(parse(line)).toMatchObject({ args: ['ann'], group });
});

test.each([
  'mount /M smb -o a=1 b=2 --hide x y',
  'mount -o a=1 b=2 /M smb --hide x y',
  'mount --hide x y /M smb -o a=1 b=2',
  'mount /M --hide x y -o a=1 b=2 smb',
  'mount -o a=1 /M --json smb -o b=2 --hide x y',
  'mount --hide x y /M -o a=1 b=2 smb',
])('%s', (line) => {
  expect(parse(line)).toMatchObject({ args: ['/M', 'smb'], option: ['a=1', 'b=2'], hide: ['x', 'y'] });
});

test.each(['user add --group a', 'user add --group a b --group c d', 'mount /M -o a=1 b=2'])(
  'nothing is guessed in: %s',
  (line) => {
    expect(() => parse(line)).toThrow('missing required argument');
  },
);
