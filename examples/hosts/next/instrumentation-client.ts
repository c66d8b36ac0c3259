import { installCrashHooks, recordPage } from 'errhub/browser';
import { pageHandler } from './page-handler';

installCrashHooks(pageHandler);
recordPage();
