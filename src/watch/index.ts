export { type WatchOptions, watchProcess } from './watch-process.js';
