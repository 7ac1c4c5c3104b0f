import { createLog } from '../../src/cli/log.js';

export const SILENT_LOG = createLog('silent');
