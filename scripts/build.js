// Compiles the source and bundles the dashboard into dist/, leaving nothing there from an earlier build.
import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const tsc = join(root, 'node_modules/typescript/bin/tsc');
if (!existsSync(tsc)) {
  console.error(
    'Hyrax cannot be built without its packages. In a clone, run npm install. ' +
      'npm leaves them out of a global install from git, so there run npm pack URL and install the tarball.',
  );
  process.exit(1);
}
const { buildSync } = await import('esbuild');
const preactLicence = readFileSync(join(root, 'node_modules/preact/LICENSE'), 'utf8');
const preactNotice = `/*! This file includes Preact.\n\n${preactLicence}*/`;

rmSync(join(root, 'dist'), { recursive: true, force: true });
try {
  execFileSync(process.execPath, [tsc, '-p', 'tsconfig.build.json'], {
    cwd: root,
    stdio: 'inherit',
  });
  buildSync({
    absWorkingDir: root,
    entryPoints: ['web/index.html', 'web/icon.svg', 'web/main.tsx', 'web/styles/main.css'],
    entryNames: '[name]',
    outdir: 'dist/web',
    loader: { '.html': 'copy', '.svg': 'copy' },
    bundle: true,
    minify: true,
    format: 'esm',
    target: ['chrome123', 'firefox120', 'safari17.5'],
    banner: { js: preactNotice },
  });
} catch {
  process.exit(1);
}
chmodSync(join(root, 'dist/cli/main.js'), 0o755);
writeFileSync(join(root, 'dist/.built'), '');
