import type { Context } from '../errors/context.js';
import { breadcrumbsIn } from './breadcrumbs.js';
import { type Limits, SMALLEST } from './options.js';

/** The limits of one attempt to fit a report. */
export interface Allowance extends Limits {
  /** Characters for one field: a context value, a property of an error, a message. */
  field: number;
  /** Members of all aggregates together. */
  members: number;
  /** How many of the latest breadcrumbs there is room for. */
  breadcrumbs: number;
}

/** Below this, shorter fields would say nothing, so there have to be fewer of them. */
const SHORT_FIELD = 512;
const SMALLEST_MEMBER = 64;

export function mostGenerous(
  { links, items, depth, stringLength, bytes }: Limits,
  context: Context,
): Allowance {
  return {
    links,
    items,
    depth,
    stringLength,
    bytes,
    field: Math.floor(bytes / 2),
    members: Math.floor(bytes / SMALLEST_MEMBER),
    breadcrumbs: breadcrumbsIn(context).length,
  };
}

/** First fewer breadcrumbs, then shorter fields, then fewer errors, then fewer fields, and at last next to nothing. */
export function tighten(allowance: Allowance): Allowance {
  const { breadcrumbs, field, members, links, items, depth, stringLength } = allowance;
  if (breadcrumbs > 0) return { ...allowance, breadcrumbs: half(breadcrumbs, 0) };
  if (field > SHORT_FIELD) {
    return { ...allowance, field: half(Math.min(field, stringLength * 4), SHORT_FIELD) };
  }
  if (members > links * 4) return { ...allowance, members: half(members, 1) };
  if (links > SMALLEST.links) return { ...allowance, links: half(links, SMALLEST.links) };
  if (items > SMALLEST.items) {
    return { ...allowance, items: half(items, SMALLEST.items), members: half(members, 1) };
  }
  return {
    ...allowance,
    field: half(field, SMALLEST.stringLength),
    depth: half(depth, SMALLEST.depth),
    members: 1,
  };
}

function half(limit: number, least: number): number {
  return Math.max(least, Math.floor(limit / 2));
}
