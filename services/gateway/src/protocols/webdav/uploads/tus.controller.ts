import { Controller, Delete, Head, Options, Param, Patch, Post } from '@nestjs/common';
import { Answer } from '../../../http/exchange/answer.js';
import { Exchange, Http } from '../../../http/exchange/exchange.js';
import { methodNotAllowed } from '../../../http/exchange/failures.js';
import { TUS_HEADERS, TUS_ROUTE } from './tus-protocol.js';
import { TusUploads } from './tus-uploads.js';

@Controller(`${TUS_ROUTE}/:id`)
export class TusController {
  constructor(private readonly uploads: TusUploads) {}

  @Options()
  options(): Answer {
    return new Answer(204, TUS_HEADERS);
  }

  @Head()
  head(@Http() exchange: Exchange, @Param('id') id: string): Promise<Answer> {
    return this.uploads.head(exchange, id);
  }

  @Patch()
  patch(@Http() exchange: Exchange, @Param('id') id: string): Promise<Answer> {
    return this.uploads.patch(exchange, id);
  }

  @Delete()
  delete(@Http() exchange: Exchange, @Param('id') id: string): Promise<Answer> {
    return this.uploads.terminate(exchange, id);
  }

  /** For clients whose HTTP library cannot send the other methods. */
  @Post()
  overridden(@Http() exchange: Exchange, @Param('id') id: string): Answer | Promise<Answer> {
    switch (exchange.header('x-http-method-override')?.toUpperCase()) {
      case 'PATCH':
        return this.uploads.patch(exchange, id);
      case 'DELETE':
        return this.uploads.terminate(exchange, id);
      default:
        return methodNotAllowed('OPTIONS, HEAD, PATCH, DELETE');
    }
  }
}
