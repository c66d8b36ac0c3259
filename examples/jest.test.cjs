const { handleRecover, TestHandler } = require('errhub');
const { matchers } = require('errhub/matchers');

expect.extend(matchers);

test('a broken order is reported', () => {
  const handler = new TestHandler();
  handleRecover(handler, () => JSON.parse('{'), { orderId: 1042 });
  expect(handler).toHaveHandled(SyntaxError, { orderId: 1042 });
});
