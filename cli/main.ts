#!/usr/bin/env node
import { pathToFileURL } from 'node:url';
import { bundledFile } from '../engine/platform/support/package-root.js';
import type * as Program from './program.js';

const { runProgram } = (await import(pathToFileURL(bundledFile('program')).href)) as typeof Program;
await runProgram(process.argv.slice(2));
