import { Controller, Get } from '@nestjs/common';
import { Instance } from '../../base/instance/instance.js';
import { Anonymous, DuringMaintenance } from '../../http/access/access.js';
import { Answer } from '../../http/exchange/answer.js';
import { STATUS } from './status.js';

@Controller()
@Anonymous()
@DuringMaintenance()
export class StatusController {
  constructor(private readonly instance: Instance) {}

  @Get('status.php')
  status(): Answer {
    const { inMaintenance, trouble } = this.instance;
    return Answer.json(
      trouble?.lost ? 503 : 200,
      { ...STATUS, maintenance: inMaintenance, problem: trouble?.problem },
      { 'Access-Control-Allow-Origin': '*' },
    );
  }

  /** Without it, Android concludes that it is behind a captive portal. */
  @Get('index.php/204')
  connectivity(): Answer {
    return new Answer(204);
  }
}
