import { HttpException, HttpStatus, Injectable } from '@nestjs/common';

const MAX_DOWNLOADS = 8;

/** Limits how many downloads are under way, since each holds a connection for as long as its reader takes. */
@Injectable()
export class Downloads {
  private open = 0;

  async run(send: () => Promise<void>): Promise<void> {
    if (this.open >= MAX_DOWNLOADS) {
      const message = `${MAX_DOWNLOADS} downloads are under way. Try again when one has ended.`;
      throw new HttpException(message, HttpStatus.TOO_MANY_REQUESTS);
    }
    this.open++;
    await send().finally(() => this.open--);
  }
}
