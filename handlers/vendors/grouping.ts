import { messagePattern } from 'errhub/backend';
import type { Link } from './links.js';

/**
 * Vendors group by class and by the program's frames. A root that has none of those frames (a refused
 * connection), or only those of whoever reported it (a thrown string), would share a group with every
 * other fault that took the same path. This text tells them apart. It is `undefined` if frames do that.
 */
export function distinctionOf(links: Link[]): string | undefined {
  const root = links.at(-1);
  if (!root || (root.name !== 'NonError' && root.frames.some((frame) => frame.inApp))) return undefined;
  return [root.name, root.node.code, messagePattern(root.message)].filter(Boolean).join(' ');
}
