import { documentation, schema, variableName } from './schema.js';

/** The text of `docs/settings.md`. */
export function settingsReference(): string {
  const rows = Object.entries(schema.shape).map(([key, type]) => {
    const { about, fallback, secret } = documentation.get(type) ?? { about: '' };
    return `| \`${variableName(key)}\` | ${fallback ? `\`${fallback}\`` : ''} | ${about}${secret ? ' This is a secret.' : ''} |`;
  });
  return `# Settings

<!-- Generated from libs/config/src/schema.ts. Update it with: npm test -- libs/config libs/chart --update -->

You configure Davit with environment variables, and it reads them when it starts. None is required for a first try.
This example lets other machines connect, turns on encryption and keeps deleted files for 90 days:

\`\`\`sh
DAVIT_HOST=0.0.0.0 DAVIT_ENCRYPTION=on DAVIT_TRASH_RETENTION=90d davit serve
\`\`\`

If a value is not valid, Davit does not start, and names every setting that you need to correct. If a name begins with
\`DAVIT_\` but is not a setting, Davit prints a warning, suggests the nearest name and goes on without it. The variables that
Kubernetes adds for a Service, such as \`DAVIT_SERVICE_HOST\`, cause no warning.

## How to write a value

**An empty value** is the same as an unset variable.

**A switch** is \`on\` or \`off\`. You can also write \`true\` or \`false\`, \`yes\` or \`no\`, and \`1\` or \`0\`, in any letter case.

**A length of time** is a whole number and one unit: \`ms\`, \`s\`, \`min\`, \`h\` or \`d\`, as in \`90s\` or \`30d\`. There is no unit for
months, so write \`180d\` for half a year. \`m\` also means minutes, but Davit refuses it where it could be meant as months:

- A capital \`M\` is refused in every setting.
- A small \`m\` after a number up to 120 is refused in the three \`_RETENTION\` settings and in \`DAVIT_BLOB_GRACE_PERIOD\`,
  because data is deleted when those times have passed.

**A secret** is marked as such in the table, and can come from a file instead. Append \`_FILE\` to the name and give the path,
as in \`DAVIT_MASTER_KEY_FILE=/run/secrets/master-key\`. The file must hold one line, and you cannot set both variables.

**Spaces and quotes** around a value are dropped, and so is the carriage return that a file with Windows line ends leaves.
There are two exceptions, in which Davit keeps them and prints a warning. All of these stay in the admin password, the
client secret and the S3 secret key. Quotes also stay in any other value that is valid with them, such as a token, a list or the
name of a folder. Note that \`docker run --env-file\` does not remove quotes.

## All settings

In this table, the _embedded server_ is \`davit serve\` with all services in one process, and a _blob_ is the stored content of
a file. The [glossary](glossary.md) explains the other terms.

| Variable | Default | Meaning |
| --- | --- | --- |
${rows.join('\n')}
`;
}
