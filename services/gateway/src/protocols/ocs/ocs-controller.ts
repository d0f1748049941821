import { applyDecorators, Controller, UseFilters, UseGuards } from '@nestjs/common';
import { CrossSiteGuard } from '../../http/access/cross-site.js';
import { OcsFilter } from './ocs-failures.js';

/** A controller under both versions of OCS, whose failures are answered in the envelope. */
export function OcsController(path = ''): ClassDecorator {
  return applyDecorators(
    Controller([`ocs/v1.php/${path}`, `ocs/v2.php/${path}`]),
    UseFilters(OcsFilter),
    UseGuards(CrossSiteGuard),
  );
}
