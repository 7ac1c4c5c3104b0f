import { parseHexBytes } from '../fields.js';
import { type MonitorContext, runMonitorCommand } from '../monitor/index.js';
import type { Handlers } from './handler.js';

export const MONITOR_PACKETS: Handlers<MonitorContext> = {
  qRcmd: (context, args) => runMonitorCommand(context, parseHexBytes(args).toString()),
};
