// Finds the version of the application in the environment variables.
import { environment } from '../internal/environment.js';

const VARIABLES = [
  'ERRHUB_RELEASE',
  'SENTRY_RELEASE',
  'DD_VERSION',
  'K_REVISION', // Cloud Run and Knative
  'VERCEL_GIT_COMMIT_SHA',
  'RENDER_GIT_COMMIT',
  'RAILWAY_GIT_COMMIT_SHA',
  'HEROKU_BUILD_COMMIT',
  'HEROKU_SLUG_COMMIT',
  'CF_PAGES_COMMIT_SHA',
  'KOYEB_GIT_SHA',
  'COMMIT_REF', // Netlify
  'SOURCE_COMMIT', // Coolify
];

/**
 * Reading environment variables takes a tenth of the time needed to build a report. After this many reads in
 * one second, the last result is reused.
 */
const MAX_READS_PER_SECOND = 200;
const cache = { second: 0, reads: 0, release: undefined as string | undefined };

export function releaseFromEnvironment(): string | undefined {
  const second = Math.floor(Date.now() / 1000);
  if (second !== cache.second) Object.assign(cache, { second, reads: 0 });
  if (cache.reads++ < MAX_READS_PER_SECOND) {
    const variables = environment();
    const name = VARIABLES.find((each) => variables[each]?.trim?.());
    cache.release = name && variables[name]?.trim();
  }
  return cache.release;
}
