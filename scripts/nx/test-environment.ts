// Prints what decides a test's result beside the files. Nx uses a cached result only while this stays the same.
// eslint-disable-next-line @nx/enforce-module-boundaries -- Nx runs this before anything is built.
import { ALL_TOOLS, missingPackages } from '../../libs/test-servers/src/programs.ts';

const settings = Object.entries(process.env).filter(([name]) => /^(CI$|TZ$|E2E_|SOAK_)/.test(name));

console.log(JSON.stringify([process.getuid?.(), missingPackages(...ALL_TOOLS), settings.sort()]));
