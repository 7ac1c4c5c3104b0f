import { installPackages } from './global-setup.js';

/** The quick tests need the cross compiler, but no debugger and no build. */
export default function setup(): void {
  installPackages(['mips-linux-gnu-gcc']);
}
