import { Controller, Delete, Head, Mkcol, Move, Options, Propfind, Put } from '@nestjs/common';
import { Answer } from '../../../http/exchange/answer.js';
import { Dav, DavRequest } from '../dav-request.js';
import { UploadFolders } from './upload-folders.js';

@Controller('remote.php/dav/uploads/*')
export class UploadFoldersController {
  constructor(private readonly folders: UploadFolders) {}

  @Options()
  options(): Answer {
    return new Answer(200, { DAV: '1', Allow: 'OPTIONS, HEAD, MKCOL, PUT, PROPFIND, DELETE, MOVE' });
  }

  @Head()
  head(@Dav('uploads') request: DavRequest): Promise<Answer> {
    return this.folders.head(request);
  }

  @Mkcol()
  mkcol(@Dav('uploads') request: DavRequest): Promise<Answer> {
    return this.folders.create(request);
  }

  @Put()
  put(@Dav('uploads') request: DavRequest): Promise<Answer> {
    return this.folders.putChunk(request);
  }

  @Propfind()
  propfind(@Dav('uploads') request: DavRequest): Promise<Answer> {
    return this.folders.list(request);
  }

  @Delete()
  delete(@Dav('uploads') request: DavRequest): Promise<Answer> {
    return this.folders.remove(request);
  }

  @Move()
  move(@Dav('uploads') request: DavRequest): Promise<Answer> {
    return this.folders.finish(request);
  }
}
