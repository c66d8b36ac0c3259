'use client';

import { handle } from 'errhub/browser';
import { useEffect } from 'react';
import { pageHandler } from '../page-handler';

export default function ErrorPage({ error }: { error: Error & { digest?: string } }) {
  useEffect(() => {
    // An error with a digest comes from the server, which has reported it in full.
    if (!error.digest) handle(pageHandler, error, { $unhandled: true });
  }, [error]);
  return <p>Something went wrong. {error.digest}</p>;
}
