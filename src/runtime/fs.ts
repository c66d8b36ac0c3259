/** An `import` of `node:fs` also loads its promises and streams, which would add a fifth to errhub's own import. */
export const fs: typeof import('node:fs') = process.getBuiltinModule('node:fs');
