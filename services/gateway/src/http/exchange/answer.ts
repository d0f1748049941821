import { XML_CONTENT_TYPE } from '@davit/webdav';

export type Headers = Readonly<Record<string, string | number>>;

/**
 * A stream is not begun until it is sent, and the status waits for its first piece. So a failure
 * before that piece is answered like any other.
 */
export type AnswerBody = string | AsyncIterable<string | Uint8Array>;

/** What a controller returns. */
export class Answer {
  constructor(
    readonly status: number,
    readonly headers: Headers = {},
    readonly body: AnswerBody = '',
  ) {}

  static xml(status: number, body: AnswerBody, headers: Headers = {}): Answer {
    return new Answer(status, { 'Content-Type': XML_CONTENT_TYPE, ...headers }, body);
  }

  static json(status: number, value: unknown, headers: Headers = {}): Answer {
    return new Answer(
      status,
      { 'Content-Type': 'application/json; charset=utf-8', ...headers },
      JSON.stringify(value),
    );
  }
}
