#!/usr/bin/env node
// This folder is CommonJS, which Node starts several milliseconds sooner.
require('../dist/launch.cjs').launch(process.argv.slice(2));
