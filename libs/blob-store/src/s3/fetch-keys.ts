import { readFile } from 'node:fs/promises';
import http from 'node:http';
import https from 'node:https';
import type { ContainerIdentity, PodIdentity, WebIdentity } from '@davit/config';
import { z } from 'zod';
import { shortBody } from './refusal.js';
import { parseXmlIfAny, textNamed } from './xml.js';

const TIMEOUT_MS = 10_000;
const MAX_WORDS = 500;

export interface S3Keys {
  readonly accessKey?: string;
  readonly secretKey?: string;
  readonly sessionToken?: string;
}

export interface ExpiringKeys extends S3Keys {
  /** As `Date.now()` counts. */
  readonly expiresAt: number;
}

const Answer = z.object({
  AccessKeyId: z.string().min(1),
  SecretAccessKey: z.string().min(1),
  Token: z.string().nullish(),
  Expiration: z.string().transform(Date.parse).pipe(z.number()).nullish(),
});

interface Question {
  readonly headers: Record<string, string>;
  readonly body?: string;
}

/** Asks the identity's endpoint and no other. The token is read each time, because Kubernetes replaces it. */
export async function fetchKeys(identity: PodIdentity, closed: AbortSignal): Promise<ExpiringKeys> {
  try {
    const fields = await (identity.kind === 'web' ? askSts(identity, closed) : askAgent(identity, closed));
    const { data, error } = Answer.safeParse(fields);
    if (error) throw new Error(`Its answer has no valid ${error.issues[0]?.path.join() || 'keys'}`);
    const expiresAt = data.Expiration ?? Infinity;
    if (expiresAt <= Date.now())
      throw new Error(`Its keys expired at ${new Date(expiresAt).toISOString()}. Check this machine's clock`);
    const sessionToken = data.Token ?? undefined;
    return { accessKey: data.AccessKeyId, secretKey: data.SecretAccessKey, sessionToken, expiresAt };
  } catch (cause) {
    const source = identity.kind === 'web' ? 'STS' : 'the container endpoint';
    throw new Error(`Cannot get S3 keys from ${source} at ${new URL(identity.url).origin}`, { cause });
  }
}

async function askSts(
  { url, tokenFile, roleArn, sessionName }: WebIdentity,
  closed: AbortSignal,
): Promise<unknown> {
  const token = await readToken(tokenFile);
  const form = new URLSearchParams({
    Action: 'AssumeRoleWithWebIdentity',
    Version: '2011-06-15',
    RoleArn: roleArn,
    RoleSessionName: sessionName,
    WebIdentityToken: token,
  });
  const headers = { 'content-type': 'application/x-www-form-urlencoded' };
  const { status, text } = await ask(url, { headers, body: form.toString() }, closed);
  const answer = parseXmlIfAny(text);
  const field = (name: string): string | undefined => textNamed(name, answer)?.trim();
  if (status !== 200)
    throw refused(status, [field('Code'), field('Message')].filter(Boolean).join(': '), token);
  return {
    AccessKeyId: field('AccessKeyId'),
    SecretAccessKey: field('SecretAccessKey'),
    Token: field('SessionToken'),
    Expiration: field('Expiration'),
  };
}

async function askAgent(identity: ContainerIdentity, closed: AbortSignal): Promise<unknown> {
  const token = identity.tokenFile ? await readToken(identity.tokenFile) : identity.token;
  const { status, text } = await ask(
    identity.url,
    { headers: token ? { authorization: token } : {} },
    closed,
  );
  if (status !== 200) throw refused(status, status >= 400 ? text.trim() : '', token);
  try {
    return JSON.parse(text);
  } catch {
    // The parser's own message would quote the keys.
    return undefined;
  }
}

async function readToken(path: string): Promise<string> {
  const token = (await readFile(path, 'utf8')).trim();
  if (!token) throw new Error(`${path} is empty`);
  return token;
}

function refused(status: number, words: string, token: string | undefined): Error {
  if (status >= 300 && status < 400) return new Error(`It answered ${status}, and Davit follows no redirect`);
  const harmless = token ? words.replaceAll(token, '[token]') : words;
  return new Error(`It answered ${status} ${harmless.slice(0, MAX_WORDS)}`.trimEnd());
}

async function ask(
  url: string,
  { headers, body }: Question,
  closed: AbortSignal,
): Promise<{ status: number; text: string }> {
  const send = new URL(url).protocol === 'https:' ? https.request : http.request;
  const request = send(url, { method: body ? 'POST' : 'GET', headers, agent: false, signal: closed });
  const deadline = setTimeout(
    () => request.destroy(new Error(`It gave no answer in ${TIMEOUT_MS} ms`)),
    TIMEOUT_MS,
  );
  try {
    const response = await new Promise<http.IncomingMessage>((resolve, reject) =>
      request.on('response', resolve).on('error', reject).end(body),
    );
    return { status: response.statusCode ?? 0, text: await shortBody(response) };
  } finally {
    clearTimeout(deadline);
  }
}
