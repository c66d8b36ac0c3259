// Renders the details of one group (all reports of one bug), which appear when its row is opened.
import { formatNumber, pluralize } from '../../numbers.js';
import { chartView, timeText } from '../charts.js';
import type { GroupData, PageData } from '../data.js';
import { type Content, html, type Markup } from '../template.js';
import { reportView } from './report-view.js';

type Entry = [value: string, count: number];

export function groupView(group: GroupData, data: PageData): Markup {
  const { id, firstSeen, lastSeen, suppressed, code, samples } = group;
  const releases = group.releases.map(([at, count]): Entry => [data.releases[at]?.name ?? '', count]);
  const list = (title: string, kind: keyof GroupData['mostCommon']): Content => {
    const entries = group.mostCommon[kind].map(([at, count]): Entry => [data.values[at] ?? '', count]);
    return countsView(title, entries, group, group.incomplete.includes(kind));
  };
  return html`<div class="body">
    <p class="quiet">Group <a href="#group=${id}"><code>${id}</code></a> · first seen ${timeText(firstSeen)} · last seen ${timeText(lastSeen)}</p>
    ${code && html`<code class="code">${code}</code>`}
    ${chartView(group.series, data.axis, data.releases)}
    <div class="most-common">${countsView('Releases', releases, group, false)}${list('Routes', 'routes')}${list('Users', 'users')}${list('Tags', 'tags')}</div>
    ${suppressed > 0 && html`<p class="quiet">The routes, users and tags leave out ${pluralize(suppressed, 'rate-limited report')}.</p>`}
    <h3>Latest reports</h3>
    ${samples.map((report, position) => reportView(report, data.lines, position === 0))}
    ${samples.length === 0 && html`<p class="quiet">Left out to keep the page small. Run <code>errhub show ${id} ${data.files}</code></p>`}
  </div>`;
}

function countsView(title: string, entries: Entry[], group: GroupData, isIncomplete: boolean): Content {
  const rows = entries.map(
    ([value, count]) =>
      html`<li><span>${value}</span> <span class="quiet">${isIncomplete && 'at least '}${formatNumber(count)}</span><progress max="${group.count}" value="${count}" aria-hidden="true"></progress></li>`,
  );
  const note =
    isIncomplete &&
    html`<p class="quiet">The log has too many to count them all, so others may be more frequent.</p>`;
  return (
    (rows.length > 0 || isIncomplete) && html`<section><h3>${title}</h3><ol>${rows}</ol>${note}</section>`
  );
}
