import { NestFactory } from '@nestjs/core';
import { installCrashHooks } from 'errhub';
import { reportErrors } from 'errhub/nestjs';
import { AppModule } from './app.module.js';
import { handler } from './handler.js';

installCrashHooks(handler);

// Without `abortOnError: false`, Nest exits before a failing provider can be reported.
const app = await NestFactory.create(AppModule, { abortOnError: false });
await reportErrors(handler, app);
await app.listen(process.env.PORT ?? 3000, '127.0.0.1');
