/** Converts an OTLP attribute value to plain data. */
function plain({ kvlistValue, arrayValue, ...scalar }) {
  if (kvlistValue) return Object.fromEntries(kvlistValue.values.map(({ key, value }) => [key, plain(value)]));
  return arrayValue ? arrayValue.values.map(plain) : Object.values(scalar)[0];
}

/** Returns the log records that a mock OpenTelemetry collector has accepted. */
export function logRecordsAt(collector) {
  return collector.accepted
    .flatMap(({ payload }) => payload.resourceLogs[0].scopeLogs[0].logRecords)
    .map((record) => ({ ...record, attributes: plain({ kvlistValue: { values: record.attributes } }) }));
}
