export interface DashboardDefinition {
  panels: Record<string, never>;
}
export type DashboardPlan = DashboardDefinition;
