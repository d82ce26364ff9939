// Preloaded into a measured process, to report the most memory that it held, in KiB.
import { writeSync } from 'node:fs';

process.on('exit', () => writeSync(2, `peak ${process.resourceUsage().maxRSS}\n`));
