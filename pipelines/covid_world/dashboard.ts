import type { DashboardDefinition } from 'headrace';

export const dashboard: DashboardDefinition = { panels: {} };
