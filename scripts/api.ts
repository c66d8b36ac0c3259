// Checks that the public API has not changed, by comparing the built type declarations with the snapshots in
// api/. With --update, the script rewrites the snapshots instead.
import { mkdirSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CompilerState, Extractor, ExtractorConfig, ExtractorLogLevel } from '@microsoft/api-extractor';
import { entries, root } from './entries.js';

const snapshots = join(root, 'api');
const temporary = mkdtempSync(join(tmpdir(), 'errhub-api-'));
const silent = { logLevel: ExtractorLogLevel.None };
const declarationOf = (module: string): string => join(root, `dist/esm/${module}.d.ts`);
const nameOf = (specifier: string): string => specifier.replace('/', '-');

const configs = entries.map(({ specifier, module }) =>
  ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: join(root, 'package.json'),
    configObject: {
      projectFolder: root,
      mainEntryPointFilePath: declarationOf(module),
      newlineKind: 'lf',
      compiler: {
        overrideTsconfig: {
          files: [declarationOf(module)],
          compilerOptions: { module: 'nodenext', types: ['node'], skipLibCheck: true },
        },
      },
      apiReport: {
        enabled: true,
        reportFileName: nameOf(specifier),
        reportFolder: snapshots,
        reportTempFolder: temporary,
        includeForgottenExports: true,
      },
      messages: {
        extractorMessageReporting: { default: silent },
        tsdocMessageReporting: { default: silent },
      },
    },
  }),
);

mkdirSync(snapshots, { recursive: true });
const additionalEntryPoints = entries.map(({ module }) => declarationOf(module));
const compilerState = CompilerState.create(configs[0] as ExtractorConfig, { additionalEntryPoints });
const localBuild = process.argv.includes('--update');
const changed = configs.filter(
  (config) => !Extractor.invoke(config, { compilerState, localBuild }).succeeded,
);
const orphans = readdirSync(snapshots).filter(
  (file) => !entries.some(({ specifier }) => file === `${nameOf(specifier)}.api.md`),
);
rmSync(temporary, { recursive: true });

if (changed.length + orphans.length > 0) {
  console.error(
    `The public API differs from api/. Entry points that are gone: ${orphans.join(', ') || 'none'}.`,
  );
  console.error('If nothing that was released breaks, run `npm run api -- --update` and commit the result.');
  process.exitCode = 1;
}
