import type { Command } from 'commander';

export function addServingCommands(program: Command): void {
  void program;
}
