import type { Command } from 'commander';

export function addAutomationCommands(program: Command): void {
  void program;
}
