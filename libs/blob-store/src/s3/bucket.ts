import { codeOf } from '../faults.js';
import { S3Refusal, shortBody } from './refusal.js';
import type { S3Connection } from './s3-connection.js';
import { elementsNamed, parseXml, textNamed, type XmlValue } from './xml.js';
import type { Client } from 'minio';

/** Creates the bucket only if it is missing, so a role needs no right to. All keys of ours begin with `root`. */
export function ensureBucket(s3: S3Connection, region: string, root: string): Promise<void> {
  return s3.call(async (client) => {
    if (await exists(client, s3.bucket, root)) return;
    await client.makeBucket(s3.bucket, region).catch(async (error: unknown) => {
      // Replicas that start together race to create it.
      if (await exists(client, s3.bucket, root)) return;
      throw new Error(`The bucket "${s3.bucket}" does not exist, and could not be created`, { cause: error });
    });
  });
}

async function exists(client: Client, bucket: string, root: string): Promise<boolean> {
  try {
    return await client.bucketExists(bucket);
  } catch (error) {
    if (!(error instanceof S3Refusal) || error.mayPass) throw error;
  }
  // The answer to HEAD does not say why. It is also refused to a role that may list only its own prefix.
  try {
    await client.listObjectsV2Query(bucket, `${root}blobs/`, '', '', 1, '');
    return true;
  } catch (error) {
    if (codeOf(error) === 'NoSuchBucket') return false;
    throw error;
  }
}

/** What an operator should change about the bucket. A setting that may not be read gives no warning. */
export async function bucketWarnings(s3: S3Connection, root: string): Promise<string[]> {
  const versioning = textNamed('Status', await configuration(s3, 'versioning'));
  // A suspended bucket keeps the versions that it has.
  if (versioning !== 'Enabled' && versioning !== 'Suspended') return [];
  const [lifecycle, lock] = await Promise.all([
    configuration(s3, 'lifecycle'),
    configuration(s3, 'object-lock'),
  ]);
  const warnings: string[] = [];
  if (!elementsNamed('Rule', lifecycle).some((rule) => expiresVersions(rule, `${root}blobs/`))) {
    warnings.push(
      'The bucket keeps versions, and Davit sees no lifecycle rule that expires old ones. ' +
        'Without such a rule, deleting files frees no space',
    );
  }
  if (elementsNamed('DefaultRetention', lock).some((retention) => textNamed('Mode', retention))) {
    warnings.push(
      'The bucket has a default retention for Object Lock, which Davit does not support. ' +
        'Uploads may be refused, and deleting files frees no space',
    );
  }
  return warnings;
}

function expiresVersions(rule: XmlValue, folder: string): boolean {
  const has = (name: string): boolean => elementsNamed(name, rule).length > 0;
  return (
    textNamed('Status', rule) === 'Enabled' &&
    has('NoncurrentVersionExpiration') &&
    folder.startsWith(textNamed('Prefix', rule) ?? '') &&
    // No blob has a tag or a newer version, so such rules pass it by.
    !has('Tag') &&
    !(Number(textNamed('NewerNoncurrentVersions', rule)) > 0)
  );
}

function configuration(s3: S3Connection, query: string): Promise<XmlValue> {
  return s3
    .call(async (client) =>
      shortBody(await client.makeRequestAsync({ method: 'GET', bucketName: s3.bucket, query })),
    )
    .then(parseXml)
    .catch(() => ({}));
}
