import { parseXml, S3Refusal } from '@davit/blob-store';
import { z } from 'zod';
import { fault } from '../../failures.js';
import { bareEtag, type Listing } from '../object-driver.js';
import { secondsOf } from '../transfer.js';

const Text = z.tuple([z.string()]).transform(([text]) => text);

const ListAnswer = z.object({
  ListBucketResult: z.tuple([
    z.object({
      IsTruncated: Text,
      NextContinuationToken: Text.optional(),
      EncodingType: Text.optional(),
      Contents: z
        .array(
          z.object({
            Key: Text,
            Size: Text.transform(Number).pipe(z.int()),
            LastModified: Text,
            ETag: Text.optional(),
          }),
        )
        .default([]),
      CommonPrefixes: z.array(z.object({ Prefix: Text })).default([]),
    }),
  ]),
});
const Copied = z.tuple([z.object({ ETag: Text })]);
const CopyAnswer = z.object({ CopyObjectResult: Copied.optional(), CopyPartResult: Copied.optional() });
const ErrorAnswer = z.object({ Error: z.tuple([z.object({ Code: Text, Message: Text.optional() })]) });

/** Not minio's parser, which trims keys and turns "007" into 7. */
export function parseListing(xml: string): Listing & { next: string | undefined } {
  const [result] = ListAnswer.parse(parseXml(xml)).ListBucketResult;
  const decode = (key: string): string =>
    result.EncodingType === 'url' ? decodeURIComponent(key.replaceAll('+', ' ')) : key;
  const isTruncated = result.IsTruncated !== 'false';
  if (isTruncated && !result.NextContinuationToken) throw fault('it gave only part of a listing');
  return {
    objects: result.Contents.map(({ Key, Size, LastModified, ETag }) => ({
      key: decode(Key),
      size: Size,
      mtime: secondsOf(LastModified),
      version: bareEtag(ETag),
    })),
    prefixes: result.CommonPrefixes.map(({ Prefix }) => decode(Prefix)),
    next: isTruncated ? result.NextContinuationToken : undefined,
  };
}

/** The new ETag. A copy can fail after its status of 200 was sent. */
export function parseCopy(xml: string): string {
  const answer = parseXml(xml);
  const { CopyObjectResult, CopyPartResult } = CopyAnswer.parse(answer);
  const copied = CopyObjectResult ?? CopyPartResult;
  if (copied) return bareEtag(copied[0].ETag);
  const [{ Code, Message }] = ErrorAnswer.parse(answer).Error;
  throw new S3Refusal(200, Code, Message);
}
