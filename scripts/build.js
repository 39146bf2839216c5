// Compiles the source and bundles the dashboard into dist/, leaving nothing there from an earlier build.
import { execFileSync } from 'node:child_process';
import { chmodSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';

const root = fileURLToPath(new URL('..', import.meta.url));
const tsc = join(root, 'node_modules/typescript/bin/tsc');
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
