import { type Environment, SettingsError } from './settings-error.js';
import { url } from './values.js';

/** A token of the pod's service account, which STS exchanges for the keys of a role. */
export interface WebIdentity {
  readonly kind: 'web';
  readonly url: string;
  readonly tokenFile: string;
  readonly roleArn: string;
  readonly sessionName: string;
}

/** An agent that hands out keys, such as that of EKS Pod Identity. */
export interface ContainerIdentity {
  readonly kind: 'container';
  readonly url: string;
  readonly tokenFile?: string;
  readonly token?: string;
}

export type PodIdentity = WebIdentity | ContainerIdentity;

export const NO_S3_CREDENTIALS =
  'DAVIT_S3_ACCESS_KEY and DAVIT_S3_SECRET_KEY must be set, because DAVIT_S3_URL is, unless the pod has a web ' +
  'identity (AWS_WEB_IDENTITY_TOKEN_FILE and AWS_ROLE_ARN) or a container endpoint (AWS_CONTAINER_CREDENTIALS_FULL_URI)';

/**
 * Where the pod's variables say that temporary S3 keys come from, in the order of Amazon's SDKs. Nothing is
 * assumed: a machine's own role is never used in place of one that the pod lacks.
 */
export function podIdentity(environment: Environment, stsUrl?: string): PodIdentity | undefined {
  const read = (name: string): string | undefined => environment[name]?.trim() || undefined;
  const readUrl = (name: string): string | undefined => {
    const { data, error } = url('http', 'https').optional().safeParse(read(name));
    if (error) throw new SettingsError(error.issues.map(({ message }) => `${name} ${message}`));
    return data;
  };

  const [tokenFile, roleArn] = [read('AWS_WEB_IDENTITY_TOKEN_FILE'), read('AWS_ROLE_ARN')];
  if (tokenFile && roleArn) {
    return {
      kind: 'web',
      url: stsUrl ?? readUrl('AWS_ENDPOINT_URL_STS') ?? regionalSts(read('AWS_REGION')),
      tokenFile,
      roleArn,
      sessionName: read('AWS_ROLE_SESSION_NAME') ?? 'davit',
    };
  }
  const agent = readUrl('AWS_CONTAINER_CREDENTIALS_FULL_URI');
  if (!agent) return undefined;
  return {
    kind: 'container',
    url: agent,
    tokenFile: read('AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE'),
    token: read('AWS_CONTAINER_AUTHORIZATION_TOKEN'),
  };
}

function regionalSts(region: string | undefined): string {
  if (!region) {
    throw new SettingsError([
      'DAVIT_S3_STS_URL, AWS_ENDPOINT_URL_STS or AWS_REGION must be set, because AWS_WEB_IDENTITY_TOKEN_FILE is',
    ]);
  }
  if (!/^[a-z]+(-[a-z]+)+-\d+$/.test(region))
    throw new SettingsError(["AWS_REGION must be one of Amazon's regions, such as eu-west-1"]);
  return `https://sts.${region}.amazonaws.com${region.startsWith('cn-') ? '.cn' : ''}`;
}
