import { Bus, type Client } from '@davit/bus';
import { SETTINGS, type Settings } from '@davit/config';
import { BlobsService, type Conversion, EncryptionService } from '@davit/contracts';
import { Logger } from '@davit/telemetry';
import { Inject, Injectable } from '@nestjs/common';
import { audit } from '../../base/identity/audit.js';
import type { Identity } from '../../base/identity/identity.js';

export interface EncryptionStatus {
  readonly enabled: boolean;
  readonly sealedBytes: number;
  readonly plainBytes: number;
  readonly unreferencedPlainBytes: number;
  readonly keys: { current: number; retired: number; underPreviousMaster: number };
}

/** The keys, and the conversion of what is stored. Routes keep it to administrators. */
@Injectable()
export class Encryption {
  private readonly encryption: Client<typeof EncryptionService>;

  constructor(
    private readonly bus: Bus,
    @Inject(SETTINGS) private readonly settings: Settings,
    private readonly log: Logger,
  ) {
    this.encryption = bus.client(EncryptionService);
  }

  async status(): Promise<EncryptionStatus> {
    const { current, retired, underPreviousMaster } = await this.encryption.getKeyStatus({});
    const { sealedBytes, plainBytes, unreferencedPlainBytes } = await this.bus
      .client(BlobsService)
      .countBlobs({});
    return {
      enabled: this.settings.encryption === 'on',
      sealedBytes,
      plainBytes,
      unreferencedPlainBytes,
      keys: { current, retired, underPreviousMaster },
    };
  }

  async rotateKeys(actor: Identity): Promise<void> {
    await this.encryption.rotateKeys({});
    audit(this.log, actor, 'keys-rotated', {});
  }

  /** The latest, if one has been started. */
  async conversion(): Promise<Conversion | undefined> {
    return (await this.encryption.getConversion({})).conversion;
  }

  async convert(actor: Identity, to: 'sealed' | 'plain'): Promise<Conversion | undefined> {
    const { conversion } = await this.encryption.startConversion({ seal: to === 'sealed' });
    audit(this.log, actor, 'conversion-started', { to });
    return conversion;
  }
}
