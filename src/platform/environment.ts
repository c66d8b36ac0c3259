/** The environment's variables. There are none in a browser, nor in a Deno that may not read them. */
export function environment(): Record<string, string | undefined> {
  const { Deno, process: host } = globalThis as { Deno?: DenoApi; process?: NodeJS.Process };
  // Without the permission, Deno would ask the user or throw.
  if (Deno?.permissions && Deno.permissions.querySync({ name: 'env' }).state !== 'granted') return {};
  return host?.env ?? {};
}

interface DenoApi {
  permissions?: { querySync(permission: { name: string }): { state: string } };
}
