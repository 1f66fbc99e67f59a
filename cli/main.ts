#!/usr/bin/env node
import { pathToFileURL } from 'node:url';
import { bundledFile } from '../engine/support/package-root.js';

await import(pathToFileURL(bundledFile('program')).href);
