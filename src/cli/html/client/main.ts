// The script of the HTML report. The URL's hash holds the search, the sort order, the status filter and the
// expanded row, so that any view can be shared as a link, and the Back button works.
import { formatNumber, pluralize } from '../../numbers.js';
import type { GroupData, PageData } from '../data.js';
import { html } from '../template.js';
import { groupView } from './group-view.js';
import { coverageOf, createSearch } from './search.js';

const byId = <T extends HTMLElement>(id: string): T => document.getElementById(id) as T;
const searchBox = byId<HTMLInputElement>('search');
const sortMenu = byId<HTMLSelectElement>('sort');
/**
 * The menu that filters by status, such as "new". It exists only if two releases or periods were compared.
 */
const statusMenu = byId('filter') as HTMLSelectElement | null;
const list = byId('groups');

const data: PageData = JSON.parse(byId<HTMLTemplateElement>('data').content.textContent as string);
const rows = Array.from(list.children as HTMLCollectionOf<HTMLDetailsElement>, (element, position) => ({
  element,
  position,
  group: data.groups[position] as GroupData,
}));
const titles = rows.map(({ element }) => element.querySelector('.what')?.textContent ?? '');
const search = createSearch(data, titles);
const defaultSort = sortMenu.value;

/** For each sort order, the value by which the groups are sorted. The lowest comes first. */
const SORT_KEYS: Record<string, (group: GroupData) => number> = {
  status: ({ status }) => status,
  count: ({ count }) => -count,
  users: ({ users }) => -users,
  last: ({ lastSeen }) => -Date.parse(lastSeen) || 0,
  first: ({ firstSeen }) => -Date.parse(firstSeen) || 0,
  severity: ({ severity }) => severity,
};

let currentSort = defaultSort;
let openGroup = '';
/** While this is true, a keystroke replaces the current history entry, so Back does not undo each letter. */
let isTyping = false;

function update(): void {
  const query = searchBox.value;
  const matches = search(query);
  for (const { element, position } of rows) {
    element.hidden =
      !matches[position] || (Boolean(statusMenu?.value) && element.dataset.status !== statusMenu?.value);
  }
  const shown = rows.filter(({ element }) => !element.hidden).length;
  byId('status').textContent =
    (shown < rows.length ? `${formatNumber(shown)} of ` : '') + pluralize(rows.length, 'group');
  const { text, command } = coverageOf(data, query);
  byId('coverage').hidden = query.trim() === '';
  byId('coverage').innerHTML = query.trim() && html`${text}<code>${command}</code>`.source;

  const keyOf = SORT_KEYS[sortMenu.value];
  if (!keyOf || sortMenu.value === currentSort) return;
  currentSort = sortMenu.value;
  list.append(...rows.toSorted((a, b) => keyOf(a.group) - keyOf(b.group)).map(({ element }) => element));
}

function writeAddress(isReplaced = false): void {
  const state = {
    q: searchBox.value,
    sort: sortMenu.value === defaultSort ? '' : sortMenu.value,
    status: statusMenu?.value ?? '',
    group: openGroup,
  };
  const parameters = new URLSearchParams(Object.entries(state).filter(([, value]) => value !== ''));
  history[isReplaced ? 'replaceState' : 'pushState'](null, '', `#${parameters}`);
}

function readAddress(): void {
  const state = new URLSearchParams(location.hash.slice(1));
  searchBox.value = state.get('q') ?? '';
  sortMenu.value = state.get('sort') ?? defaultSort;
  if (statusMenu) statusMenu.value = state.get('status') ?? '';
  // Also accepts a hash that is only an id, without `group=`. Pages from errhub 0.3.0 use that form.
  openGroup = state.get('group') ?? location.hash.slice(1);
  isTyping = false;
  update();
  for (const row of rows) {
    row.element.open = row.group.id === openGroup;
    if (!row.element.open) continue;
    renderDetails(row);
    row.element.scrollIntoView();
  }
  if (!rows.some(({ element }) => element.open)) openGroup = '';
}

function renderDetails({ element, group }: (typeof rows)[number]): void {
  if (element.children.length === 1) element.insertAdjacentHTML('beforeend', groupView(group, data).source);
}

for (const row of rows) {
  row.element.addEventListener('toggle', () => renderDetails(row));
  // Pressing Enter on a `<summary>` also fires `click`. The row toggles only after this listener has run, so
  // `open` still has its old value here.
  row.element.firstElementChild?.addEventListener('click', () => {
    renderDetails(row);
    openGroup = row.element.open ? '' : row.group.id;
    isTyping = false;
    writeAddress();
  });
}
searchBox.addEventListener('input', () => {
  update();
  openGroup = '';
  writeAddress(isTyping);
  isTyping = true;
});
searchBox.addEventListener('change', () => {
  isTyping = false;
});
for (const menu of [sortMenu, statusMenu]) {
  menu?.addEventListener('change', () => {
    update();
    writeAddress();
  });
}
addEventListener('keydown', (event) => {
  if (event.key !== '/' || event.target === searchBox) return;
  event.preventDefault();
  searchBox.focus();
});
addEventListener('popstate', readAddress);

(searchBox.parentElement as HTMLElement).hidden = false;
readAddress();
