// Prints the microseconds that a first import takes.
const start = performance.now();
await import(process.argv[2] as string);
console.log(JSON.stringify((performance.now() - start) * 1000));

export {};
