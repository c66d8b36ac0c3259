// One chat message for each fault, through a Slack incoming webhook.
import { DeliveryError, deliveryHandler, type Handler, handlerWithThrottle, type Report } from 'errhub';

/** Slack refuses a section with a longer text. */
const MAX_TEXT_LENGTH = 3000;

/** The first report of a group in an hour is posted at once. The count of the others follows at the hour's end. */
export function slackHandler(url: string): Handler {
  const backend = deliveryHandler({
    name: 'slack',
    destination: url,
    keepError: false,
    // A webhook takes about one message a second, and answers 429 beyond that.
    concurrency: 1,
    async send(report, { signal }) {
      const body = JSON.stringify(toMessage(report));
      const response = await fetch(url, {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body,
        signal,
      });
      await response.arrayBuffer();
      if (!response.ok) throw DeliveryError.fromStatus(response.status, response.headers.get('retry-after'));
    },
  });
  return handlerWithThrottle(backend, { limit: 1, windowMs: 3_600_000 });
}

/** An error's words may be a visitor's. In `plain_text`, Slack makes no mention, link or emoji of them. */
function toMessage({ id, group, severity, name, message, context }: Report): object {
  const plain = (text: string): object => ({ type: 'plain_text', text: fitted(text), emoji: false });
  const count = typeof context.suppressed === 'number' ? `${context.suppressed} more of ` : '';
  return {
    // Notifications show this, and Slack reads it as markup, so it has nothing of the error's.
    text: `${count}${severity} ${group}`,
    blocks: [
      { type: 'section', text: plain(`${count}${name}: ${message}`) },
      { type: 'context', elements: [plain(`${severity} · group ${group} · report ${id}`)] },
    ],
    unfurl_links: false,
    unfurl_media: false,
  };
}

/** Slack asks for these three to be escaped in any text. The cut splits neither an escape nor a character. */
function fitted(text: string): string {
  const escaped = text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
  if (escaped.length <= MAX_TEXT_LENGTH) return escaped;
  return `${escaped.slice(0, MAX_TEXT_LENGTH - 1).replace(/&\w*$|[\ud800-\udbff]$/, '')}…`;
}
