import { OTLPLogExporter } from '@opentelemetry/exporter-logs-otlp-http';
import { BatchLogRecordProcessor, LoggerProvider } from '@opentelemetry/sdk-logs';
import { flush, handle } from 'errhub';
import { otelHandler } from 'errhub/otel';
import { startMockServer } from './mock-server.js';

const collector = await startMockServer('webhook');
const exporter = new OTLPLogExporter({ url: `${collector.url}/v1/logs` });
const provider = new LoggerProvider({ processors: [new BatchLogRecordProcessor({ exporter })] });

const handler = otelHandler({ provider });
handle(handler, new Error('out of stock'), { orderId: 1042 });
await flush(handler);

console.log(collector.accepted[0]?.text);
await collector.close();
