import { Controller, Post } from '@nestjs/common';
import { Answer } from '../../http/exchange/answer.js';
import { type Exchange, Http } from '../../http/exchange/exchange.js';
import { PushTickets } from './push-tickets.js';

@Controller('push')
export class PushController {
  constructor(private readonly tickets: PushTickets) {}

  @Post('pre_auth')
  async preAuthenticate(@Http() exchange: Exchange): Promise<Answer> {
    const ticket = await this.tickets.issue(exchange.authorization);
    return new Answer(200, { 'Content-Type': 'text/plain', 'Cache-Control': 'no-store' }, ticket);
  }
}
