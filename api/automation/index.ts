import type { Type } from '@nestjs/common';

export const AUTOMATION_CONTROLLERS: Type[] = [];
