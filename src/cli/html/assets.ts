// The inline CSS and JavaScript of the page that `errhub top --html` writes. The page's Content Security
// Policy allows these two strings by their hashes, and blocks all other styles and scripts.

export const STYLE = `
:root { color-scheme: light dark; --page: #f6f7f9; --card: #fff; --text: #1b1f27; --quiet: #5d6675; --line: #dfe3ea;
  --well: #f1f3f6; --accent: #4a58d0; --fatal: #b4173a; --error: #c2410c; --warning: #8a6400; --mono: ui-monospace, Menlo, Consolas, monospace; }
@media (prefers-color-scheme: dark) {
  :root { --page: #11141a; --card: #1a1e27; --text: #e6e9ef; --quiet: #9aa3b3; --line: #2d3340;
    --well: #222733; --accent: #8f9bff; --fatal: #ff7a96; --error: #ffa06b; --warning: #e8c45a; }
}
* { box-sizing: border-box; min-width: 0; }
[hidden] { display: none !important; }
body { max-width: 72rem; margin: 0 auto; padding: 2rem 1.25rem; background: var(--page); color: var(--text);
  font: 15px/1.45 system-ui, sans-serif; overflow-wrap: anywhere; }
h1 { margin: 0; font-size: 1.5rem; letter-spacing: -0.01em; }
h2 { margin: 1rem 0 0.5rem; font-size: 0.85rem; font-weight: 500; }
h3, h4 { margin: 1.25rem 0 0.5rem; color: var(--quiet); font-size: 0.72rem; letter-spacing: 0.06em; text-transform: uppercase; }
p, ol, dl, dd, figure { margin: 0; padding: 0; }
ol { list-style: none; }
code, dl, .frames { font: 0.8rem/1.55 var(--mono); }
footer { margin-top: 2rem; font-size: 0.8rem; }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 1px; }
.quiet { color: var(--quiet); }
.card { border: 1px solid var(--line); border-radius: 10px; background: var(--card); }

.overview { margin: 1.25rem 0; padding: 1.25rem; }
.figures { display: flex; flex-wrap: wrap; gap: 0.75rem 3rem; color: var(--quiet); font-size: 0.85rem; }
.figures b { display: block; color: var(--text); font-size: 1.7rem; line-height: 1.2; }
figure { margin-top: 1.25rem; font-size: 0.8rem; }
svg { display: block; width: 100%; border-bottom: 1px solid var(--line); fill: var(--accent); }
.chart { height: 8rem; margin: 0.5rem 0 0.25rem; }
.chart rect:hover { opacity: 0.7; }
.ticks { display: flex; justify-content: space-between; }

.tools { display: flex; gap: 0.5rem; }
input, select { padding: 0.55rem 0.75rem; border: 1px solid var(--line); border-radius: 8px; background: var(--card); color: inherit; font: inherit; font-size: 16px; }
input { flex: 1; }

summary { cursor: pointer; }
.group { --level: var(--quiet); margin-bottom: 0.5rem; border-left: 4px solid var(--level); }
.fatal { --level: var(--fatal); } .error { --level: var(--error); } .warning { --level: var(--warning); }
.group > summary { display: grid; grid-template-columns: 1fr 10rem 5.5rem 4.5rem 0.6rem; align-items: center; gap: 0.5rem 1rem; padding: 0.75rem 1rem; border-radius: 8px; list-style: none; }
.group > summary::-webkit-details-marker { display: none; }
.group > summary::after { content: ''; width: 0.5rem; height: 0.5rem; border: solid var(--quiet); border-width: 0 2px 2px 0; rotate: -45deg; }
.group[open] > summary::after { rotate: 45deg; }
.group > summary:hover { background: var(--well); }
.headline { display: -webkit-box; overflow: hidden; -webkit-box-orient: vertical; -webkit-line-clamp: 2; }
.meta { display: flex; flex-wrap: wrap; align-items: baseline; gap: 0 0.9rem; margin-top: 0.15rem; font-size: 0.8rem; }
.level { color: var(--level); font-weight: 600; }
.trend { height: 2rem; }
.number { color: var(--quiet); font-size: 0.75rem; text-align: right; font-variant-numeric: tabular-nums; }
.number b { display: block; color: var(--text); font-size: 1.05rem; }

.body { padding: 0.75rem 1rem 1rem; border-top: 1px solid var(--line); }
.body > p { font-size: 0.85rem; }
.commonest { display: grid; grid-template-columns: repeat(auto-fill, minmax(16rem, 1fr)); gap: 0 2rem; font-size: 0.85rem; }
.commonest li { display: grid; grid-template-columns: 1fr auto; gap: 0.15rem 0.75rem; margin-bottom: 0.45rem; }
progress { grid-column: 1 / -1; width: 100%; height: 4px; border: 0; appearance: none; background: var(--well); }
progress::-webkit-progress-bar { background: var(--well); }
progress::-webkit-progress-value { background: var(--accent); }
progress::-moz-progress-bar { background: var(--accent); }

.report { margin-top: 0.5rem; border: 1px solid var(--line); border-radius: 8px; }
.report > summary { padding: 0.5rem 0.75rem; border-radius: 8px; font-size: 0.85rem; }
time { margin-right: 0.5rem; font-weight: 600; font-variant-numeric: tabular-nums; }
.columns { display: grid; grid-template-columns: 3fr 2fr; gap: 0 2rem; padding: 0 1rem 1rem; border-top: 1px solid var(--line); }
.chain > li { padding: 0 0 0.75rem 0.9rem; border-left: 2px solid var(--line); }
.chain > li:last-child { padding-bottom: 0; border-color: var(--level); }
.chain .chain { margin-top: 0.75rem; }
.title { white-space: pre-line; }
.chip { padding: 0.05rem 0.4rem; border-radius: 4px; background: var(--well); }
.frames { margin-top: 0.35rem; padding: 0.45rem 0.7rem; border-radius: 6px; background: var(--well); }
.frames summary { color: var(--quiet); }
.own b { color: var(--accent); }
dl { display: grid; grid-template-columns: fit-content(40%) 1fr; gap: 0.1rem 1rem; }
dt { color: var(--quiet); }
dd { white-space: pre-wrap; }

@media (max-width: 46rem) {
  body { padding: 1.25rem 0.75rem; }
  .figures { column-gap: 1.5rem; }
  .group > summary { grid-template-columns: 1fr 4.5rem 3.5rem 0.6rem; padding: 0.75rem; }
  .what { grid-column: 1 / -1; }
  .body { padding-inline: 0.75rem; }
  .columns { grid-template-columns: 1fr; padding-inline: 0.75rem; }
}
`;

export const SCRIPT = `
const [search, sort, list, status] = ['search', 'sort', 'groups', 'status'].map((id) => document.getElementById(id));
const groups = Array.from(list.children, (element) => ({ element, text: element.textContent.toLowerCase() }));
const whole = status.textContent;

search.parentElement.hidden = false;
search.addEventListener('input', () => {
  const words = search.value.toLowerCase().split(/\\s+/);
  for (const { element, text } of groups) element.hidden = !words.every((word) => text.includes(word));
  const shown = groups.filter(({ element }) => !element.hidden).length;
  status.textContent = shown < groups.length ? shown + ' of ' + whole : whole;
});
sort.addEventListener('change', () => {
  const rank = ({ element }) => element.dataset[sort.value];
  list.append(...[...groups].sort((a, b) => rank(b) - rank(a)).map(({ element }) => element));
});
addEventListener('keydown', (event) => {
  if (event.key !== '/' || event.target === search) return;
  event.preventDefault();
  search.focus();
});
document.getElementById(location.hash.slice(1))?.setAttribute('open', '');
`;
