#!/usr/bin/env node
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { Script } from 'node:vm';

// Runs the bundled program, from the bytecode that the build saved if it was for this Node.
const program = new URL('program.js', import.meta.url);
const bytecode = new URL(`program-${process.version}-${process.platform}-${process.arch}.cache`, import.meta.url);

new Script(readFileSync(program, 'utf8'), {
  filename: fileURLToPath(program),
  cachedData: existsSync(bytecode) ? readFileSync(bytecode) : undefined,
}).runInThisContext()(createRequire(program), program.href);
