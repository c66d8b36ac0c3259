/** An OTLP value as plain data. */
function plain({ kvlistValue, arrayValue, ...scalar }) {
  if (kvlistValue) return Object.fromEntries(kvlistValue.values.map(({ key, value }) => [key, plain(value)]));
  return arrayValue ? arrayValue.values.map(plain) : Object.values(scalar)[0];
}

/** The log records that a mock server for a collector has accepted. */
export function logRecordsAt(collector) {
  return collector.accepted
    .flatMap(({ payload }) => payload.resourceLogs[0].scopeLogs[0].logRecords)
    .map((record) => ({ ...record, attributes: plain({ kvlistValue: { values: record.attributes } }) }));
}
