import { type Settings, SETTINGS } from '@davit/config';
import { ALL_PERMISSIONS } from '@davit/contracts';
import { Get, Inject } from '@nestjs/common';
import { CHECKSUM_ALGORITHMS } from '../../base/content/checksums.js';
import { Instance } from '../../base/instance/instance.js';
import { Anonymous } from '../../http/access/access.js';
import type { Answer } from '../../http/exchange/answer.js';
import { Exchange, Http } from '../../http/exchange/exchange.js';
import { PUSH_PATH } from '../push/push-server.js';
import { PROTOCOL_VERSION, STATUS } from '../status/status.js';
import { TUS_EXTENSIONS, TUS_VERSION } from '../webdav/uploads/tus-protocol.js';
import { type OcsData, ocsSuccess } from './envelope.js';
import { OcsController } from './ocs-controller.js';

/** What clients are asked to keep to, so that a request fits through common proxies. Not enforced. */
const ADVISED_CHUNK_BYTES = 100_000_000;

/** Only what works is named here: each key makes clients use its feature. */
function capabilities(
  { deniedNames, publicLinks, trashRetention, versionRetention }: Settings,
  baseUrl: string,
  restored: boolean,
): OcsData {
  const literalNames = deniedNames.filter((pattern) => !/[*?]/.test(pattern));
  return {
    core: { pollinterval: 60, 'webdav-root': 'remote.php/webdav', status: STATUS },
    dav: { chunking: '1.0' },
    davit: { changes: true },
    // After a restore, clients turn their newer edits into conflict copies, which must not stay local.
    uploadConflictFiles: restored,
    checksums: { supportedTypes: [...CHECKSUM_ALGORITHMS], preferredUploadType: 'SHA1' },
    files: {
      bigfilechunking: true,
      chunked_upload: { max_size: ADVISED_CHUNK_BYTES },
      tus_support: {
        version: TUS_VERSION,
        resumable: TUS_VERSION,
        extension: TUS_EXTENSIONS,
        max_chunk_size: ADVISED_CHUNK_BYTES,
      },
      blacklisted_files: literalNames,
      forbidden_filenames: literalNames,
      undelete: trashRetention > 0,
      versioning: versionRetention > 0,
      privateLinks: false,
    },
    notify_push: {
      type: ['files'],
      endpoints: {
        websocket: baseUrl.replace(/^http/, 'ws') + PUSH_PATH,
        pre_auth: `${baseUrl}/push/pre_auth`,
      },
    },
    // Android reads each of these keys.
    files_sharing: {
      api_enabled: true,
      resharing: true,
      group_sharing: true,
      default_permissions: ALL_PERMISSIONS,
      sharee: { query_lookup_default: false },
      public: {
        enabled: publicLinks === 'on',
        upload: true,
        supports_upload_only: true,
        upload_files_drop: true,
        multiple: true,
        multiple_links: true,
        password: { enforced: false },
        expire_date: { enabled: false },
      },
      user: { send_mail: false },
      federation: { outgoing: false, incoming: false },
    },
  };
}

@OcsController('cloud/capabilities')
export class CapabilitiesController {
  constructor(
    @Inject(SETTINGS) private readonly settings: Settings,
    private readonly instance: Instance,
  ) {}

  /** The desktop client asks before it signs in. Credentials that are sent must be right. */
  @Get()
  @Anonymous((exchange) => exchange.header('authorization') === undefined)
  async read(@Http() exchange: Exchange): Promise<Answer> {
    return ocsSuccess(exchange, {
      version: PROTOCOL_VERSION,
      capabilities: capabilities(
        this.settings,
        exchange.baseUrl,
        (await this.instance.info()).dataFingerprint !== '',
      ),
    });
  }
}
